import newman from 'newman'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { createProject, type Files } from '../../../support/project.ts'
import { runFile } from '../../../support/run.ts'
import { startApi } from './api.ts'
import { type Collection, collection, type Entries, entries, type Item, PORT } from './collection.ts'
import { normalize } from './normalize.ts'

type Verdict = 'passed' | 'failed' | 'skipped'

export interface Case extends Collection {
  environment?: Entries
  globals?: Entries
  /** Rows for a JSON data file, or the text of a CSV one. */
  data?: object[] | string
  /** Newman's `--env-var`. */
  vars?: Record<string, string>
  files?: Files
  /** Stores the collection as Postman's API returns it, in `{ "collection": … }`. */
  isWrapped?: boolean
  /** Newman's verdict for each request, in document order, one iteration after another. */
  verdicts: Verdict[]
  /** The method, path and query of each request that Newman sends, where they are the point of the case. */
  calls?: string[]
  /** Where Callsheet differs on purpose. Without `calls`, it still sends what Newman sends. */
  callsheet?: { verdicts: Verdict[]; calls?: string[] }
}

export const [passed, failed, skipped] = ['passed', 'failed', 'skipped'] as const

const FILE = 'shop.postman_collection.json'

/** Runs each case under Newman and under Callsheet, against the same server. */
export function compare(cases: Record<string, Case>): void {
  for (const [title, given] of Object.entries(cases))
    describe(title, () => {
      let api: Awaited<ReturnType<typeof startApi>>
      let reference: ReturnType<typeof observe> | undefined
      beforeAll(async () => void (api = await startApi()))
      afterAll(() => api.close())

      async function observe(run: typeof runNewman) {
        api.requests.length = 0
        const results = await run(given, filesOf(given, api.port))
        const messages = results.flatMap(({ name, message }) => (message ? `${name}: ${message}` : []))
        return {
          verdicts: results.map(({ name, status }) => [name, status]),
          requests: api.requests.map(normalize),
          report: messages.join('\n'),
        }
      }

      it('in Newman', async () => {
        const { verdicts, requests, report } = await (reference ??= observe(runNewman))
        expect(
          verdicts.map(([, status]) => status),
          report,
        ).toEqual(given.verdicts)
        if (given.calls) expect(requests.map(({ call }) => call)).toEqual(given.calls)
        else expect(requests).not.toEqual([])
      })

      it('in Callsheet', async () => {
        const expected = await (reference ??= observe(runNewman))
        const { verdicts, requests, report } = await observe(runCallsheet)
        const { callsheet } = given
        expect
          .soft(verdicts, report)
          .toEqual(expected.verdicts.map(([name, status], at) => [name, callsheet?.verdicts[at] ?? status]))
        if (callsheet?.calls) expect(requests.map(({ call }) => call)).toEqual(callsheet.calls)
        else expect(requests).toEqual(expected.requests)
      })
    })
}

/** The names of the files that go with the collection. */
function inputsOf({ environment, globals, data }: Case): Record<string, string> {
  return {
    ...(environment && { environment: 'local.postman_environment.json' }),
    ...(globals && { globals: 'workspace.postman_globals.json' }),
    ...(data && { data: typeof data === 'string' ? 'rows.csv' : 'rows.json' }),
  }
}

function filesOf(given: Case, port: number): Files {
  const text = (content: unknown) =>
    (typeof content === 'string' ? content : JSON.stringify(content, null, 2)).replaceAll(PORT, String(port))
  const scope = (name: 'environment' | 'globals') => ({
    name,
    values: entries(given[name]).map((entry) => ({ type: 'default', enabled: true, ...entry })),
    _postman_variable_scope: name,
  })
  const contents = { environment: scope('environment'), globals: scope('globals'), data: given.data }
  return {
    [FILE]: text(given.isWrapped ? { collection: collection(given) } : collection(given)),
    ...Object.fromEntries(
      Object.entries(inputsOf(given)).map(([kind, name]) => [name, text(contents[kind])]),
    ),
    ...given.files,
  }
}

interface Result {
  name: string
  status: Verdict
  message: string
}

function runCallsheet(given: Case, files: Files): Promise<Result[]> {
  return runFile(FILE, files, { formats: { postman: inputsOf(given) }, vars: given.vars })
}

interface Cursor {
  iteration: number
  position: number
}

interface Run {
  stats: { iterations: { total: number } }
  failures: { cursor: Cursor; error: { message: string; test?: string } }[]
}

async function runNewman(given: Case, files: Files): Promise<Result[]> {
  const project = createProject(files)
  const { environment, globals, data } = inputsOf(given)
  const options = {
    collection: project.path(FILE),
    environment: environment && project.path(environment),
    globals: globals && project.path(globals),
    iterationData: data && project.path(data),
    envVar: entries(given.vars),
    workingDir: project.root,
  }
  const completed: Cursor[] = []
  const crashes: Run['failures'] = []
  let current: Cursor
  // A promise that a script leaves rejected ends the `newman` command with exit code 1, so it counts as a failure.
  const onRejection = (error: Error) => crashes.push({ cursor: current, error })
  process.on('unhandledRejection', onRejection)
  const { stats, failures } = await new Promise<Run>((resolve, reject) => {
    newman
      .run(options, (error, summary) => (error ? reject(error) : resolve(summary.run)))
      .on('beforeItem', (_, { cursor }) => (current = cursor))
      // This comes for every request that is not skipped, with or without a script. `request` also comes for
      // `pm.sendRequest`.
      .on('test', (_, { cursor }) => completed.push(cursor))
  }).finally(() => process.off('unhandledRejection', onRejection))

  return Array.from({ length: stats.iterations.total }, (_, iteration) =>
    namesOf(given.items).map((name, position): Result => {
      const isHere = (cursor: Cursor) => cursor.iteration === iteration && cursor.position === position
      const errors = [...failures, ...crashes]
        .filter(({ cursor }) => isHere(cursor))
        .map(({ error }) => error)
      return {
        name: data ? `iteration ${iteration + 1} > ${name}` : name,
        status: errors.length > 0 ? failed : completed.some(isHere) ? passed : skipped,
        message: errors.map(({ test, message }) => (test ? `${test}: ${message}` : message)).join('\n'),
      }
    }),
  ).flat()
}

function namesOf(items: Item[]): string[] {
  return items.flatMap(({ name, item }) => (item ? namesOf(item).map((inner) => `${name} > ${inner}`) : name))
}
