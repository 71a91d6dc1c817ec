import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { stringify } from 'yaml'
import { ScriptError } from '../../../src/core/errors.ts'
import { plainNumbers } from '../../../src/core/json/value.ts'
import { stringifyJson } from '../../../src/core/json/convert.ts'
import { parseYamlTree } from '../../../src/core/syntax/yaml.ts'

const parse = (text) => parseYamlTree({ location: 'api.yaml', text, isPlainUtf8: true })

function expectTreeOrPosition(text) {
  let offsets
  try {
    const offsetsIn = ({ at, members, items = [] }) => [
      at.offset,
      ...[...(members?.values() ?? items)].flatMap(offsetsIn),
    ]
    offsets = offsetsIn(parse(text))
  } catch (error) {
    expect(error).toBeInstanceOf(ScriptError)
    offsets = [error.at.offset]
  }
  expect(offsets.filter((offset) => !(offset >= 0 && offset <= text.length))).toEqual([])
}

const PIECES = [
  ...[
    'a',
    'b',
    'toString',
    '__proto__',
    '1',
    '1.50',
    '.inf',
    '0x1F',
    '~',
    '<<',
    '2001-01-01',
    '\0',
    '\ud800',
  ],
  ...[
    ': ',
    ':',
    '- ',
    '? ',
    ', ',
    '\n',
    '\n  ',
    '\r\n',
    '\t',
    ' ',
    '# ',
    '[',
    ']',
    '{',
    '}',
    '"',
    "'",
    '\\',
    '|',
    '>-',
  ],
  ...[
    '&a ',
    '*a ',
    '!!set ',
    '!!omap ',
    '!!binary ',
    '!!timestamp ',
    '!x ',
    '---\n',
    '...\n',
    '%YAML 1.1\n---\n',
  ],
  ...['{toString: 1}', '[a, b]'],
]

describe('parseYamlTree', () => {
  it('gives a tree or a positioned error for any text', () => {
    const nearlyYaml = fc
      .array(fc.constantFrom(...PIECES), { maxLength: 14, size: 'max' })
      .map((pieces) => pieces.join(''))
    const anyText = fc.string({ unit: 'binary' })
    fc.assert(fc.property(fc.oneof({ arbitrary: nearlyYaml, weight: 5 }, anyText), expectTreeOrPosition), {
      seed: 7,
      numRuns: 2000,
    })
  })

  it('reads back any JSON value that is written as YAML', () => {
    const readsBack = (value) => {
      const read = stringifyJson(plainNumbers(parse(stringify(value)).value))
      expect(read).toBe(JSON.stringify(value))
    }
    fc.assert(fc.property(fc.jsonValue({ maxDepth: 3 }), readsBack), { seed: 7, numRuns: 300 })
  })

  it.each(['[', '- ', '{a: ', '? '])('rejects %j nested beyond the limit', (opening) => {
    expect(() => parse(opening.repeat(8000))).toThrow(ScriptError)
  })

  it('keeps the digits of numbers, and dates as text', () => {
    expect(stringifyJson(parse('[9007199254740993, 5.00, 2001-01-01]').value)).toBe(
      '[9007199254740993,5.00,"2001-01-01"]',
    )
  })

  it('merges << under the own keys, unless it is quoted', () => {
    const { value } = parse('a: &a {x: 1, y: 1}\nb: {y: 2, <<: *a}\nc: {"<<": 3}')
    expect(value).toMatchObject({ b: { x: 1, y: 2 }, c: { '<<': 3 } })
  })

  it.each([
    ['a: 1\na: 2', /"a"/],
    ['a: &a [*a]', /no complete &a/],
    ['{toString: 1}: 2', /A key must be a string/],
    ['# nothing', /contains no YAML/],
  ])('rejects %j', (text, message) => {
    expect(() => parse(text)).toThrow(message)
  })
})
