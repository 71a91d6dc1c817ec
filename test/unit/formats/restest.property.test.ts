import fc from 'fast-check'
import Handlebars from 'handlebars'
import { expect, it } from 'vitest'
import restest from '../../../src/formats/restest/index.ts'
import { MissingValue, render } from '../../../src/formats/restest/render.ts'
import { ScriptError } from '../../../src/core/errors.ts'
import { FileFinder } from '../../../src/core/files.ts'

const SEEDED = { seed: 31, numRuns: 400 }
const DATA = {
  word: `a<&'b`,
  zero: 0,
  no: false,
  yes: true,
  none: null,
  empty: [],
  list: [1, 'two'],
  'two words': 2,
  pots: [
    { word: 'clay', list: [3] },
    { word: 'tin', list: [] },
  ],
  pot: { word: 'glass', zero: 0 },
}
function names(name: string) {
  if (Object.hasOwn(DATA, name)) return DATA[name]
  throw new MissingValue(name)
}
// With `noEscape`, Handlebars adds up numbers that stand side by side, so the escaping is undone instead.
const original = (text: string) => Handlebars.compile(text)(DATA).replaceAll('&lt;&amp;&#x27;', `<&'`)

function attempt<Result>(run: () => Result) {
  try {
    return run()
  } catch (error) {
    if (error instanceof ScriptError) return error
    throw error
  }
}

it.each([
  '{{word}} {{{word}}} {{&word}} {{none}} {{no}} {{list}} {{list.[1]}} {{list.length}} {{this.word}}',
  '{{[two words]}} {{"two words"}} {{pot/word}} \\{{word}} {{! gone }} {{~word~}} !',
  '{{#if absent}}a{{else if zero}}b{{else}}c{{/if}} {{#if zero includeZero=true}}d{{/if}} {{#unless empty}}e{{/unless}}',
  '{{#each pots}}{{@index}}{{@first}}{{word}}{{../word}}{{#each list}}{{@../index}}{{this}}{{@root.zero}}{{else}}-{{/each}}{{/each}}',
  '{{#each pot as |value key|}}{{key}}={{value}};{{@key}}{{@last}}{{/each}}',
  '{{#with pot}}{{word}}{{/with}} {{#with absent}}a{{else}}b{{/with}} {{lookup (lookup pots 1) "word"}} {{lookup list zero}}',
  '{{#pots}}{{word}}{{/pots}} {{#pot}}{{word}}{{/pot}} {{#yes}}{{word}}{{/yes}} {{^absent}}a{{/absent}}',
])('renders %s as Handlebars does', (text) => {
  expect(render(text, names)).toBe(original(text))
})

it('renders any text as Handlebars does, or rejects it', () => {
  const path = fc.constantFrom(
    'word',
    'zero',
    'no',
    'yes',
    'none',
    'empty',
    'list',
    'pots',
    'pot',
    'this',
    '../word',
    '@index',
    '@root.word',
    'absent',
  )
  const { text } = fc.letrec((tie) => ({
    text: fc.array(tie('piece'), { minLength: 1, maxLength: 2 }).map((pieces) => pieces.join('-')),
    piece: fc.oneof(
      { maxDepth: 3 },
      fc.constant('x'),
      path.map((name) => `<{{${name}}}>`),
      fc
        .tuple(
          fc.constantFrom('if', 'unless', 'each', 'with'),
          path,
          tie('text'),
          fc.constantFrom('', '{{else}}y'),
        )
        .map(
          ([helper, name, body, otherwise]) => `{{#${helper} ${name}}}(${body})${otherwise}{{/${helper}}}`,
        ),
    ),
  }))
  let compared = 0
  fc.assert(
    fc.property(text, (written) => {
      const result = attempt(() => render(written, names))
      if (typeof result !== 'string') return
      compared++
      expect(result).toBe(original(written))
    }),
    SEEDED,
  )
  expect(compared).toBeGreaterThan(100)
})

it('returns a string or a ScriptError for any text', () => {
  const unit = fc.constantFrom(
    '{{',
    '}}',
    '{{{',
    '}}}',
    '#',
    '/',
    '^',
    '>',
    '*',
    '(',
    ')',
    '[',
    ']',
    '.',
    '../',
    '@',
    ' ',
    '"',
    '=',
    '\\',
    '\n',
    'if',
    'each',
    'else',
    'lookup',
    'list',
    'null',
    '0',
  )
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 8 }), (inner) => {
      for (const text of [inner, `{{${inner}}}`])
        expect(attempt(() => render(text, names))).toSatisfy(
          (result) => typeof result === 'string' || result instanceof ScriptError,
        )
    }),
    SEEDED,
  )
})

it('returns tests or a positioned error for any file', () => {
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom('#{_}', '{{a', '{{a}}', 'POST', 201))
  const fields = (uri) =>
    fc.record({ uri, payload: value, expected_response: value }, { requiredKeys: ['uri'] })
  const odd = fc.dictionary(
    fc.constantFrom('uri', 'method', 'template', 'expected_status', 'steps', 'tags'),
    value,
  )
  const step = fc.oneof(
    fields(fc.constant('/a')).map((own) => ({ ...own, template: 'base' })),
    odd,
  )
  const test = fc.oneof(fc.record({ steps: fc.array(step, { maxLength: 2 }) }), odd)
  const context = {
    finder: new FileFinder('.'),
    options: {},
    vars: {},
    environment: () => undefined,
    allowRemote: [],
    findSecrets() {},
  }
  fc.assert(
    fc.property(fc.oneof(fc.record({ base: fields(fc.constant('/b')), test }), value), (content) => {
      const file = { location: 'a.yaml', text: JSON.stringify(content), isPlainUtf8: true }
      const result = attempt(() => restest({ file, tree: undefined }, context))
      if (result instanceof ScriptError) expect(result.at?.file).toBe(file)
      else expect(result).not.toEqual([])
    }),
    SEEDED,
  )
})
