import fc from 'fast-check'
import { expect, it } from 'vitest'
import { expandIncludes } from '../../../src/formats/rest-tests/includes.ts'
import restTests from '../../../src/formats/rest-tests/index.ts'
import { compact, parseValue } from '../../../src/formats/rest-tests/json.ts'
import { uniqueCounter } from '../../../src/formats/rest-tests/placeholders.ts'
import { ScriptError } from '../../../src/core/errors.ts'
import { FileFinder } from '../../../src/core/files.ts'
import { createProject } from '../../support/project.ts'

const SEEDED = { seed: 41, numRuns: 400 }
const soupOf = (...tokens) =>
  fc.array(fc.constantFrom(...tokens), { maxLength: 14 }).map((all) => all.join(''))

function setUp() {
  const project = createProject({ a: '\r\nzero\r\n@{b} one\rtwo\n', b: 'bee\n', loop: '@{loop}' })
  const format = {
    ...{ finder: new FileFinder(project.root), options: {}, vars: { v: '${w}', w: '1', x: '${x}' } },
    ...{ environment: () => undefined, allowRemote: [], findSecrets: () => undefined },
  }
  const fileOf = (text) => ({ location: project.path('t-test.tmpl'), text, isPlainUtf8: true })
  const expectTestOrError = (text) => {
    let items
    try {
      items = restTests({ file: fileOf(text), tree: undefined }, format)
    } catch (error) {
      expect(error).toBeInstanceOf(ScriptError)
      expect(error.at.offset).toBeLessThanOrEqual(error.at.file.text.length)
      return
    }
    expect(items).toHaveLength(1)
  }
  return { format, fileOf, expectTestOrError }
}

it('reads any JSON as JSON.parse does', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) => {
      expect(compact(parseValue(JSON.stringify(value, null, 2)))).toBe(JSON.stringify(value))
    }),
    SEEDED,
  )
})

it('accepts just what JSON.parse accepts, line breaks aside', () => {
  const soup = soupOf(
    '{',
    '}',
    '[',
    ']',
    ',',
    ':',
    '"',
    '"a"',
    '\\',
    'u',
    '1',
    '0',
    '-',
    '.',
    'e',
    'null',
    ' ',
  )
  fc.assert(
    fc.property(soup, (text) => {
      let expected
      try {
        expected = JSON.parse(text)
      } catch {
        expect(() => parseValue(text)).toThrow(ScriptError)
        return
      }
      expect(JSON.parse(compact(parseValue(text)))).toEqual(expected)
    }),
    { ...SEEDED, numRuns: 2000 },
  )
  expect(() => parseValue('['.repeat(100_000))).toThrow('nests deeper')
})

it('gives a test or a positioned error for any placeholders', () => {
  const { expectTestOrError } = setUp()
  const soup = soupOf(
    ...'@{ ${ } | a b loop v x 1 rand " \r\n file:/ % classpath: unique.global \0'.split(' '),
  )
  fc.assert(
    fc.property(soup, (text) => {
      expectTestOrError(text)
      expectTestOrError(`{"name": "${text}", "request": {"url": "/"}, "condition": {}}`)
    }),
    SEEDED,
  )
})

it('gives a test or a positioned error for any selectors, checks and request', () => {
  const { expectTestOrError } = setUp()
  const words = 'and,or,not,status,body,eq,not gt,match,empty,result,url,method,query,payload'.split(',')
  const key = fc.oneof(fc.constantFrom(...words), soupOf('body', 'header', '.', '*', ':', ',', 'trim', '('))
  const { part } = fc.letrec((tie) => ({
    part: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(key, fc.double(), fc.constant(null)),
      fc.array(tie('part'), { maxLength: 2 }),
      fc.dictionary(key, tie('part'), { maxKeys: 2 }),
    ),
  }))
  fc.assert(
    fc.property(key, key, part, (outer, inner, value) => {
      expectTestOrError(JSON.stringify({ request: { url: '/' }, condition: { [outer]: { [inner]: value } } }))
      expectTestOrError(JSON.stringify({ request: { url: '/', [outer]: value }, condition: {} }))
    }),
    SEEDED,
  )
})

it('maps every character of the filled text to the same one in its file', () => {
  const { format, fileOf } = setUp()
  fc.assert(
    fc.property(soupOf('@{a}', '@{a|1}', '@{a|rand}', '@{b}', 'xy', '\r\n', '\n'), (written) => {
      const filled = expandIncludes(fileOf(`${written}.`), format)
      const traced = [...filled.text].map((_, offset) => {
        const { at } = filled.placeOf(offset)
        return at.file.text[at.offset]
      })
      expect(traced.join('').replaceAll('\r', '\n')).toBe(filled.text)
    }),
    { ...SEEDED, numRuns: 100 },
  )
})

it('never gives the same number from counters that share no memory', () => {
  const counters = [uniqueCounter(), uniqueCounter(), uniqueCounter()]
  const numbers = Array.from({ length: 50 }, () => counters.map((next) => next())).flat()
  expect(new Set(numbers).size).toBe(150)
})
