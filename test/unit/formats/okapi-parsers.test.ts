import fc from 'fast-check'
import { expect, test } from 'vitest'
import { escapeRegex } from '../../../src/core/regex.ts'
import { compileGoRegex } from '../../../src/formats/go-regex.ts'
import okapi from '../../../src/formats/okapi/index.ts'
import { escapeInJson, fill, parseTemplate } from '../../../src/formats/okapi/template.ts'
import { ScriptError } from '../../../src/core/errors.ts'
import { startOf } from '../../../src/core/files.ts'
import { FileFinder } from '../../../src/core/files.ts'
import { call } from './okapi-support.ts'

const RUNS = { seed: 11, numRuns: 500 }
const node = { value: '', at: startOf('a.test.json') }
const madeOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 14 })

/** The result, or nothing after a ScriptError. Any other error fails the test. */
function attempt<Result>(run: () => Result, isPositioned = true) {
  try {
    return run()
  } catch (error) {
    expect(error).toBeInstanceOf(ScriptError)
    if (isPositioned) expect(error.at).toBeDefined()
  }
}

test('a template keeps all of its text, or is rejected', () => {
  const property = fc.property(madeOf('${', '}', '$', '{', 'env:', 'a', '.', '[0]', '[', '"'), (written) => {
    expect(attempt(() => fill(parseTemplate(node, written), ({ source }) => source)) ?? written).toBe(written)
  })
  fc.assert(property, RUNS)
})

test('any captured text stays itself, in JSON and in a regex', () => {
  const property = fc.property(fc.oneof(fc.string(), fc.string({ unit: 'grapheme' })), (value) => {
    const filled = (written: string, spell) => fill(parseTemplate(node, written), () => value, spell)
    expect(JSON.parse(filled('["\\"${a.b}","${a.b}"]', escapeInJson))).toEqual([`"${value}`, value])
    expect(`é${value}`).toMatch(compileGoRegex(filled('^\\pL${a.b}$', escapeRegex)))
  })
  fc.assert(property, RUNS)
})

test('a regex compiles, or is rejected', () => {
  const pieces = madeOf(
    ...'\\[]^{}().*-,1aQEpxz',
    '\\x{',
    '\\p{',
    '[:alpha:]',
    '[:no:]',
    '(?i)',
    '(?P<',
    'ffffff',
  )
  const property = fc.property(pieces, (written) => {
    expect(attempt(() => compileGoRegex(written), false) ?? /x/).toBeInstanceOf(RegExp)
  })
  fc.assert(property, RUNS)
})

test.each([
  ['(?iU)^AB+$', 'abb', 'abc'],
  ['\\A[[:alpha:]_]+\\z', 'a_b', 'a:]'],
  ['^[^[:digit:][:punct:]]$', 'a', ']'],
  ['^\\Qa.b\\E+$', 'a.bb', 'axb'],
  ['(?P<n>\\d{2})}', '12}', '1}'],
  ['^\\p{Greek}\\PL\\p{^L}\\-{$', 'α11-{', 'a11-{'],
  ['^\\x{e9}[]a]$', 'é]', 'éb'],
  ['a.b', 'a\rb', 'a\nb'],
  ['(?s)a.b', 'a\nb', 'ab'],
])("%s means what it does in Go's syntax", (written, matching, other) => {
  expect([matching, other].map((body) => compileGoRegex(written).test(body))).toEqual([true, false])
})

test('a test with any value for any key is planned, or rejected with a position', () => {
  const keys = fc.constantFrom(
    ...Object.keys(call('a')),
    'urlparams',
    'headers',
    'payload',
    'capture',
    'captureJWT',
  )
  const format = {
    finder: new FileFinder('.'),
    options: {},
    vars: {},
    environment() {},
    allowRemote: [],
    findSecrets() {},
  }
  const property = fc.property(keys, fc.jsonValue({ maxDepth: 2 }), (key, value) => {
    const text = JSON.stringify({ tests: [{ ...call('a'), [key]: value }] })
    const file = { location: 'a.test.json', text, isPlainUtf8: true }
    expect(attempt(() => okapi({ file, tree: undefined }, format).length) ?? 1).toBe(1)
  })
  fc.assert(property, RUNS)
})
