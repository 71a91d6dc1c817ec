import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { parseExpression } from '../../../src/formats/rest-test/gval-parser.ts'
import { compileScript, compileTemplate, runInRealm } from '../../../src/formats/rest-test/javascript.ts'
import { compileGoRegex } from '../../../src/formats/go-regex.ts'
import { ScriptError } from '../../../src/core/errors.ts'
import { startOf } from '../../../src/core/files.ts'
import { isJson, plainNumbers } from '../../../src/core/json/value.ts'
import { parseJson, stringifyJson } from '../../../src/core/json/convert.ts'

const BODY =
  parseJson(`{"n": 6, "f": 1.5, "s": "héllo", "d": "12", "no": null, "a-b": 1, "big": 9007199254740993,
  "list": [{"n": 1, "t": "x"}, {"n": 2}, {"n": "3", "t": "y"}, {"n": null}], "map": {"k": [4, 5]}}`)
const evaluate = (source) => parseExpression(source)({ root: BODY, current: BODY })
const globals = { env: (name) => (name === 'A' ? 'a' : undefined), ctx: new Map() }
const template = (text) => compileTemplate(text, { value: text, at: startOf('suite.yml') })

describe('gval', () => {
  it.each([
    ['$["a-b"]', '1'],
    ['map.k[1]', '5'],
    ['$.map.k[-1]', '5'],
    ['$.map.k[len($.map.k) - 1]', '5'],
    ['$.list[*].t', '["x","y"]'],
    ['$.map.*', '[[4,5]]'],
    ['$..t', '["x","y"]'],
    ['$..[?(@.t == "y")].n', '["3"]'],
    ['$.list[1:3].n', '[2,"3"]'],
    ['$.list[::2].n', '[1,"3"]'],
    ['$.list[0,1].n', '[1,2]'],
    ['$["n","f"]', '[6,1.5]'],
    ['$.list[?(@.n > 1)].n', '[2,"3"]'],
    ['$.list[?(@.t =~ "^x" && @.n < $.n)].n', '[1]'],
    ['1 + 2 * 3 ** 2 - 8 / 4 % 3', '17'],
    ['-(1 + .5e1)', '-6'],
    [
      '[0.1 + 0.2, 1 / 3, 2 ** -1, 0.1 == "0.10000000000000001"]',
      '[0.30000000000000004,0.3333333333333333,0.5,true]',
    ],
    ['[int($.big + 2), $.big % 10]', '[9007199254740995,3]'],
    ['$.no[*]', '[]'],
    ['$.big + 1', '9007199254740994'],
    ['$.big == 9007199254740992', 'false'],
    ['[6 & 3, 6 | 1, 6 ^ 2, 1 << 40, 8 >> 1, ~0]', '[2,7,4,1099511627776,4,-1]'],
    [
      '[$.d == 12, $.d > 9, "a" < "b", $.n != 6, $.n >= 6, $.n <= 5, $.no == nil]',
      '[true,true,true,false,true,false,true]',
    ],
    ['[$.s + "!", "n" + (1 + 2), $.d + 1, $.d + "1"]', '["héllo!","n3",13,"121"]'],
    ['[$.s !~ `\\d`, !true, true || $.gone, false && $.gone]', '[true,false,true,false]'],
    ['[$.n in [5, 6], "6" in [6], $.no ?? "x", $.n > 9 ? 1 : 2]', '[true,false,"x",2]'],
    ['{"a": "\\u00e9\\xc3\\xa9\\n"}', '{"a":"éé\\n"}'],
    ['[len($.s), len($.list), len($.map)]', '[6,4,1]'],
    ['[int($.f), int("-2.9"), float($.d)]', '[1,-2,12]'],
    ['[string($.n), string($.f), string(float($.n)), string(true)]', '["6","1.500000","6.000000","true"]'],
    [
      '[bool(1), bool(-1), bool("true"), bool("x"), bool($.list), bool([])]',
      '[true,false,true,false,true,false]',
    ],
    [
      '[contain("ll", $.s), contain(4, $.map.k), contain("k", $.map), contain("x", $..t)]',
      '[true,true,true,true]',
    ],
    ['[contain("interface", $.list), contain("string", $.map)]', '[false,false]'],
    ['date("2024-03-01T01:00:00+02:00") < date("2024-03-01")', 'true'],
    ['date("2024-03-01 10:00") == date("Fri, 01 Mar 2024 10:00:00 GMT")', 'true'],
  ])('gives %s', (source, expected) => {
    expect(stringifyJson(plainNumbers(evaluate(source)))).toBe(expected)
  })

  it.each([
    ['$.lst[*]', 'Did you mean "list"?'],
    ['$.list[?(@.n == $.gone)]', '$.gone is missing'],
    ['len($.s[*])', 'has no elements to select'],
    [`"${'a'.repeat(50)}!" !~ "^(a+)+$"`, 'did not finish within'],
    ['$.constructor', 'is missing'],
    ['$.no > 1', 'needs two numbers or two strings'],
    ['$.no !~ "x"', 'needs a string'],
    ['len($.n)', 'len() needs an array'],
    ['1 / 0', 'is not a number'],
    ['lenn($)', 'Did you mean "len"?'],
    ['len()', 'takes 1 argument'],
    ['$.n 1', 'expected an operator at "1"'],
    ['"\\d"', 'is not a valid escape sequence'],
    ['('.repeat(5000), 'more than'],
  ])('refuses faulty expression %#', (source, message) => {
    expect(() => evaluate(source)).toThrow(message)
  })
})

it.each([
  ['\\Aab\\z', 'ab', 'ab\n'],
  ['(?i)^(?P<x>a)[[:digit:]]$', 'A1', 'a:'],
  ['\\Qa.b\\E', 'a.b', 'axb'],
  ['^\\pL\\p{Greek}\\x{21}$', 'éλ!', 'éa!'],
  ['^[]a]$', ']', 'b'],
])('reads the RE2 pattern %s', (source, fitting, other) => {
  expect([fitting, other].map((text) => compileGoRegex(source).test(text))).toEqual([true, false])
})

describe('JavaScript', () => {
  it('fills a template as a template literal would', () => {
    expect(template('`${A}\\${A}\\t${({ a: "}" }).a}${ `${env.A}` }').text(globals)).toBe('`a${A}\t}a')
  })

  it('stops a script that does not end', () => {
    expect(() => runInRealm('for (;;);', globals, 20)).toThrow('did not finish within 20 ms')
  })

  it('leaves nothing for the next script, and has nothing of Node', () => {
    runInRealm('left = 1', globals)
    expect(runInRealm('typeof left + typeof process', globals).value).toBe('undefinedundefined')
  })

  it('takes a return or the last expression, whichever comes', () => {
    const code = compileScript('if (body) return "early"\n"late"')
    expect([true, false].map((body) => runInRealm(code, { ...globals, body }).value)).toEqual([
      'early',
      'late',
    ])
  })
})

describe('any input gives a result or a ScriptError', () => {
  const holdsFor = (pieces, run) => {
    const soup = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(''))
    const property = fc.property(
      fc.oneof({ arbitrary: soup, weight: 5 }, { arbitrary: fc.string(), weight: 1 }),
      (text) => {
        let isFine
        try {
          isFine = run(text)
        } catch (error) {
          isFine = error instanceof ScriptError
        }
        expect(isFine).toBe(true)
      },
    )
    fc.assert(property, { seed: 6, numRuns: 1500 })
  }

  it('as an expression', () => {
    const pieces =
      '$ $.n $.list $.big @ . .. [ ] [*] [?( ( ) )] , : ? ?? * ** / % - + << ~ ! == < =~ 0 1 "a" "\\ len( int( date( { }'
    holdsFor(pieces.split(' '), (text) => isJson(evaluate(text)))
  })

  it('as a template', () => {
    holdsFor(
      '${ } { $ \\ ` A env.A " ( ) \\u ${A}'.split(' '),
      (text) => typeof template(text).text(globals) === 'string',
    )
  })

  it('as a script', () => {
    holdsFor(
      ['return ', '1', ';', '\n', '{', '}', '//', 'async ', '()=>'],
      (text) => typeof compileScript(text) === 'string',
    )
  })

  it('as a pattern', () => {
    holdsFor(
      '\\ Q E [ ] [: :] alpha ^ \\x{ fffff } \\p L ( (?P< > ) *'.split(' '),
      (text) => compileGoRegex(text) instanceof RegExp,
    )
  })
})
