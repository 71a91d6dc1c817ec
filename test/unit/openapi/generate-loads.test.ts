import fc from 'fast-check'
import { expect, it } from 'vitest'
import { startLocalRun } from '../../../src/hosts/run.ts'
import { TEXT_ONLY } from '../../../src/core/report/render.ts'
import { ScriptFile } from '../../../src/core/engine/script-file.ts'
import { OpenApiDocument } from '../../../src/openapi/document.ts'
import { generateScripts } from '../../../src/openapi/generate/index.ts'
import { ScriptError } from '../../../src/core/errors.ts'
import { parseJsonTree } from '../../../src/core/syntax/json.ts'
import { createProject } from '../../support/project.ts'
import { DEMO_DOCUMENT, readDocument } from '../../support/openapi.ts'

const JUNK = [null, '', '{=', '@x', -1, 1e9, true, [], [null], {}, { $ref: '#' }, { $ref: '#/gone' }]

/** The path to every value inside. */
const placesIn = (value) =>
  Object.entries(typeof value === 'object' ? (value ?? {}) : {}).flatMap(([key, member]) => [
    [key],
    ...placesIn(member).map((path) => [key, ...path]),
  ])

const replaced = (value, [key, ...rest], junk) =>
  key === undefined
    ? junk
    : Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: replaced(value?.[key], rest, junk) })

it('a damaged document gives scripts that load, or a positioned error', { tags: 'slow' }, async () => {
  const { value: demo } = (await readDocument(DEMO_DOCUMENT)).root
  const project = createProject()
  const run = startLocalRun(
    {},
    { root: project.root },
    { ...TEXT_ONLY, importModule: (path) => import(path) },
  )
  const damage = fc.array(fc.tuple(fc.constantFrom(...placesIn(demo)), fc.constantFrom(...JUNK)), {
    minLength: 4,
    maxLength: 12,
  })

  const loadsOrSaysWhere = (changes) => {
    const text = JSON.stringify(changes.reduce((value, [path, junk]) => replaced(value, path, junk), demo))
    const root = parseJsonTree({ location: 'api.json', text, isPlainUtf8: true })
    let files
    try {
      files = generateScripts(new OpenApiDocument(root, new Map([['api.json', root]])), {
        negative: true,
      }).files
    } catch (error) {
      expect(error instanceof ScriptError && error.at, error.stack).toBeTruthy()
      return
    }
    project.write(Object.fromEntries(files))
    for (const name of [...files.keys()].filter((each) => each.endsWith('.test.json')))
      expect(new ScriptFile(project.path(name), run).loadError).toBeUndefined()
  }
  fc.assert(fc.property(damage, loadsOrSaysWhere), { seed: 7, numRuns: 60 })
})
