import { stripVTControlCharacters } from 'node:util'
import { type LoaderOptions, runScripts, type TestResult } from 'callsheet'
import { createProject, type Files } from './project.ts'

export interface Result extends TestResult {
  /** The error's message without colours, or the reason for the skip. */
  message: string
}

/** Runs one script in this process, with no host, from a project folder that also has `files`. */
export function runScript(
  script: unknown,
  options: LoaderOptions = {},
  files: Files = {},
): Promise<Result[]> {
  return runFile('script.test.json', { 'script.test.json': script, ...files }, options)
}

/** The same for any one of `files`, whatever its format. */
export async function runFile(name: string, files: Files, options: LoaderOptions = {}): Promise<Result[]> {
  const running = runScripts(name, { root: createProject(files).root, ...options })
  const { tests } = await running.catch((error) => (error.tests ? error : Promise.reject(error)))
  return tests.map((test) => ({
    ...test,
    message: stripVTControlCharacters(test.error?.message ?? test.reason ?? ''),
  }))
}

export function statuses(tests: { status: string }[]) {
  return tests.map(({ status }) => status)
}
