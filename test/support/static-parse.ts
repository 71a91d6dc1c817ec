import type { Project } from './project.ts'

const PROGRAM = `
import { relative } from 'node:path'
import { createVitest } from 'vitest/node'
const vitest = await createVitest('test', { watch: false, includeTaskLocation: true })
const parse = vitest.parseSpecifications ?? vitest.experimental_parseSpecifications
const scripts = (await vitest.globTestSpecifications()).filter(({ moduleId }) => moduleId.endsWith('.json'))
if (process.argv.includes('after-run')) await vitest.start()
const files = (await parse.call(vitest, scripts)).map((module) => [
  relative('.', module.moduleId),
  [...module.children.allTests()].map((test) => [test.fullName, test.location.line]),
])
console.log('PARSED', JSON.stringify(Object.fromEntries(files)))
await vitest.close()
`

/** Each script's tests and their lines, found as the editor's extension finds them: without running anything. */
export async function parseStatically(
  project: Project,
  when: 'first' | 'after-run' = 'first',
): Promise<Record<string, [string, number][]>> {
  project.write({ 'parse.mjs': PROGRAM })
  const { output } = await project.node(['parse.mjs', when])
  const parsed = /^PARSED (.*)/m.exec(output)
  if (!parsed) throw new Error(output)
  return JSON.parse(parsed[1])
}
