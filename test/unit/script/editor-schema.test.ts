import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv } from 'ajv'
import fastGlob from 'fast-glob'
import { parse } from 'jsonc-parser'
import { expect, it } from 'vitest'
import { editorSchema } from '../../support/editor-schema.ts'
import { REPO } from '../../support/project.ts'

const schema = JSON.parse(JSON.stringify(editorSchema()))
const isValid = new Ajv({ strict: false }).compile(schema)

it('schema.json is in sync with the built-in keys (vitest -u rewrites it)', async () => {
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot('../../../schema.json')
})

it('has hover text for every key', () => {
  const { step, assertion, binder } = schema.definitions
  const objects = [
    step,
    assertion.anyOf[1],
    binder,
    schema.definitions.pattern,
    step.properties.auth.anyOf[2],
    step.properties.body.anyOf[0],
  ]
  const silent = objects.flatMap(({ properties }) =>
    Object.keys(properties).filter((key) => !properties[key].description),
  )
  expect(silent).toEqual([])
})

it.each(fastGlob.sync('fixtures/demo/scripts/*.json', { cwd: REPO }))('accepts %s', (path) => {
  isValid(parse(readFileSync(join(REPO, path), 'utf8')))
  expect(isValid.errors).toBeNull()
})

it('accepts keys in any letter case, and typed placeholders', () => {
  expect(isValid({ get: '/', timeout: '{@limit@}', assert: { binary: [1, '{@byte@}'] } })).toBe(true)
})

it.each([
  { asert: [] },
  { GET: 1 },
  { assert: { status: true } },
  { assert: { not: { match: { a: [{ $in: 1 }] } } } },
  { scripts: [{ asert: 1 }] },
  { bind: { jsonPath: [] } },
  [1],
])('rejects %j', (script) => {
  expect(isValid(script)).toBe(false)
})
