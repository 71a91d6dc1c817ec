import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { parseNetrc } from '../../../src/script/builtins/auth/netrc.ts'
import { Secrets } from '../../../src/core/secrets/mask.ts'
import { check, compile, evaluate } from '../../../src/script/expression/evaluate.ts'
import { expand } from '../../../src/script/placeholders/fill.ts'
import { parsePlaceholders } from '../../../src/script/placeholders/parse.ts'
import { tokenize } from '../../../src/script/expression/tokens.ts'
import { Variables } from '../../../src/core/engine/variables.ts'
import { expandUrl } from '../../../src/script/placeholders/embed.ts'
import { planScripts } from '../../../src/script/planner.ts'
import { ScriptError, throwFirst } from '../../../src/core/errors.ts'
import { compareNumbers, parseNumber } from '../../../src/core/json/numbers.ts'
import { FileFinder } from '../../../src/core/files.ts'
import { parseJson, stringifyJson } from '../../../src/core/json/convert.ts'
import { parseJsonTree } from '../../../src/core/syntax/json.ts'
import { createProject } from '../../support/project.ts'

fc.configureGlobal({ seed: 20_261, numRuns: 500 })

const scopeOf = (variables) => ({
  variables: new Variables(Object.entries(variables)),
  environment: () => 'from the environment',
  functions: () => new Map(),
  evaluate,
})
const fileOf = (text, location = '/a.test.json') => ({ location, text, isPlainUtf8: true })

/** Random characters rarely get past a parser's first step, so most pieces are its own words. */
const soup = (words: string, separator = '') =>
  fc
    .array(
      fc.oneof(
        { weight: 12, arbitrary: fc.constantFrom(...words.split(' '), ' ', '\n') },
        { weight: 1, arbitrary: fc.string({ unit: 'binary', maxLength: 2 }) },
      ),
      { maxLength: 12 },
    )
    .map((pieces) => pieces.join(separator))

/** Returns the result, or `undefined` for an error whose message is meant for users. */
function attempt(run, text?: string) {
  try {
    return run()
  } catch (error) {
    expect(error).toBeInstanceOf(ScriptError)
    expect(error.message).not.toMatch(/\$run\$|\$reserved\$/)
    if (text === undefined) return undefined
    expect(error.at.offset).toBeGreaterThanOrEqual(0)
    expect(error.at.offset).toBeLessThanOrEqual(text.length)
  }
}

const property = (title, ...parts) => it(title, () => fc.assert(fc.property(...parts)))
const data = soup(
  '{ } {other} {@other@} {=1} {env:A} {U+0041} {a|b} @ \' " ` \\ ${ $& % %41 & = + # ? / || true',
)

describe('placeholders', () => {
  property('never expand what they insert', data, (value) => {
    const scope = scopeOf({ value, other: 'expanded' })
    const written = ['{value}', '{@value@}', '{=value}', '{gone|{value}}', '<{value}>', { '{value}': 1 }]
    expect(expand(written, scope)).toEqual([value, value, value, value, `<${value}>`, { [value]: 1 }])
  })

  property('insert values into an expression, never source', data, (value) => {
    const result = evaluate(
      '[\'{value}\', "<{value}>", `{value}`, {@value@}, value ==~ /{value}/]',
      scopeOf({ value, other: 1 }),
    )
    expect(result).toEqual([value, `<${value}>`, value, value, true])
  })

  property('bring a query value intact', data, (value) => {
    const url = new URL(expandUrl('http://127.0.0.1/a?q={value}&last=1', scopeOf({ value })))
    expect([...url.searchParams]).toEqual([
      ['q', value],
      ['last', '1'],
    ])
  })

  property(
    'keep a path value in the path',
    data.filter((value) => value !== '' && !/%[\da-f]{2}|\./i.test(value)),
    (value) => {
      const url = new URL(expandUrl('http://127.0.0.1/a/{value}/z', scopeOf({ value })))
      expect(decodeURIComponent(url.pathname)).toBe(`/a/${value}/z`)
    },
  )
})

describe('numbers', () => {
  const spelling = fc.stringMatching(/^-?(0|[1-9]\d{0,24})(\.\d{1,24})?([eE][+-]?\d{1,3})?$/)
  const near = fc.tuple(fc.bigInt(-(10n ** 30n), 10n ** 30n), fc.bigInt(-2n, 2n))

  property('keep their digits through both parsers and a placeholder', spelling, (digits) => {
    const text = `{"a":[${digits},"${digits}"]}`
    expect(stringifyJson(parseJson(text))).toBe(text)
    expect(stringifyJson(parseJsonTree(fileOf(text)).value)).toBe(text)
    expect(expand('{n}', scopeOf({ n: parseJson(digits) }))).toBe(digits)
  })

  property('compare as integers do, however they are written', near, ([a, step]) => {
    const [left, right] = [parseNumber(`${a + step}`), parseNumber(`${a}.00`)]
    expect(compareNumbers(left, right)).toBe(Math.sign(Number(step)))
    expect(check(`left == ${a}`, scopeOf({ left })).passed).toBe(step === 0n)
  })

  property('add and multiply as integers do', near, fc.bigInt(-(2n ** 54n), 2n ** 54n), ([a], b) => {
    const source = `(${a}) + (${b}) == ${a + b} && (${b}) * 3 == ${b * 3n}`
    expect(check(source, scopeOf({}))).toEqual({ passed: true })
  })
})

describe('any input returns a result or a readable error', { tags: 'slow' }, () => {
  const jsonLike = fc.oneof(
    fc.json(),
    soup('{ } [ ] , : " "a" "__proto__" 1 - 0 . e 1.50 true null // /* */ \\ \\u'),
  )

  property('the JSON tree', jsonLike, (text) => {
    const tree = attempt(() => parseJsonTree(fileOf(text)), text)
    if (tree) expect(parseJson(stringifyJson(tree.value))).toEqual(tree.value)
  })

  property('the JSON tree, which reads valid JSON as JSON.parse does', fc.json(), (text) => {
    expect(JSON.parse(stringifyJson(parseJsonTree(fileOf(text)).value))).toEqual(JSON.parse(text))
  })

  // A body has no position, so its parser keeps to the contract of JSON.parse.
  property('JSON text', jsonLike, (text) => {
    const outcome = (parse) => {
      try {
        return { value: parse() }
      } catch (error) {
        return error.name
      }
    }
    expect(outcome(() => JSON.parse(stringifyJson(parseJson(text))))).toEqual(outcome(() => JSON.parse(text)))
  })

  property('placeholders', soup('{ } {a {a} {a| | {= {@ @} {env: \' " [0] . {U+110000}'), (text) => {
    const parts = attempt(() => parsePlaceholders(text))
    if (parts) expect(parts.map((part) => part.source ?? part).join('')).toBe(text)
  })

  const code = soup(
    "a o.b o.c list .every .size() { } {a} {a: ( ) [ ] it -> => == = ==~ =~ ?: ? : ! && , ; 1 5.00 'x' ' ` ${ / /x/ (?i) def in delete return true null . -",
  )

  property('the tokenizer', code, (source) => {
    for (const { text, start } of attempt(() => tokenize(source)) ?? []) {
      expect(text).not.toBe('')
      expect(source.startsWith(text, start)).toBe(true)
    }
  })

  property('the compiler, and what it makes leaves variables as they were', code, (source) => {
    const values = () => ({ a: 1, o: { b: 2 }, list: [2, 1] })
    const variables = values()
    if (attempt(() => compile(source))) attempt(() => check(source, scopeOf(variables)))
    expect(variables).toEqual(values())
  })

  property(
    '.netrc',
    soup('machine default login password port macdef # " "a\\"b" hunter2 \r\n', ' '),
    (text) => {
      try {
        expect(parseNetrc(text, '.netrc')).toBeInstanceOf(Array)
      } catch (error) {
        expect(error).toBeInstanceOf(ScriptError)
        expect(error.message).toMatch(/^Cannot read \.netrc:\d+: (?!.*hunter2)/)
      }
    },
  )

  it('the planner', () => {
    const { root } = createProject({ 'a.test.json': '', 'part.json': { GET: '/' } })
    const word = fc.constantFrom(
      ...'a a.template implicit.template / @part.json @gone @{a} @{= {= {@a@} @\0 @'.split(' '),
    )
    const value = fc.oneof(
      { weight: 5, arbitrary: word },
      fc.array(word),
      fc.dictionary(word, word),
      fc.jsonValue({ maxDepth: 1 }),
    )
    const key = fc.constantFrom(
      ...'name template GET get env if assert preconditions bind auth body timeout skip __proto__'.split(' '),
    )
    const items = fc.array(
      fc.oneof({ weight: 6, arbitrary: fc.dictionary(key, value, { maxKeys: 3 }) }, value),
      { maxLength: 4 },
    )
    const context = {
      finder: new FileFinder(root),
      settings: { vars: {}, environment: () => undefined },
      secrets: new Secrets(),
      report: throwFirst,
    }
    fc.assert(
      fc.property(items, (script) => {
        const text = JSON.stringify(script)
        const plan = attempt(
          () => planScripts(parseJsonTree(fileOf(text, join(root, 'a.test.json'))), context),
          text,
        )
        if (plan) expect(new Set(plan.root.items.map(({ title }) => title)).size).toBe(plan.root.items.length)
      }),
      { numRuns: 3000 },
    )
  })
})
