import { digits, failed, reply, type Row, table, trap } from '../case.ts'
import { pairs, rejected, row } from '../expression-rows.ts'

const env = {
  o: { id: 7, zip: '27513', paid: true, note: null, tags: ['x', 'y', 'x'], none: [], 'a/b': { id: 8 } },
  rows: [
    { sku: 'A', n: 2 },
    { sku: 'B', n: 1 },
  ],
  big: digits('9007199254740993'),
  id: '8',
  zip: '10001',
  off: 'false',
  slow: `${'a'.repeat(40)}!`,
}
const rows = (title: string, list: Row[]) => table(title, list, { env })
const warns = (source: string, code: string, message: string, honest: string[], more = {}) => {
  const script = (assert: string | string[]) => ({ name: 'title', env: { ...env, ...more }, assert })
  const warned = { code, message, at: JSON.stringify(source) }
  return trap(source, script(source), warned, honest.length > 0 ? [script(honest)] : [])
}
const retried = (assert: string) => ({
  GET: reply({ json: { state: null } }),
  retry: { attempts: 2, interval: 1 },
  assert,
})

export default [
  rows('compound assignment', [
    row(['let t = 0', 't += big', 't == 9007199254740993']),
    row(['let t = big', 't++', '++t', 't -= 1', 't *= 2', 't == 18014398509481988']),
    row(['const a = [1, big]', 'a[-1]--', 'a[0] %= 1', 'a == [0, 9007199254740992]']),
    row(['let i = 0', 'const a = [1, 1]', 'a[i++] += 1', 'a == [2, 1] && i++ == 1']),
    row(['let a = [1]', 'a += [2]', 'let s = "n"', 's += a', 's == "n[1,2]"']),
    row(['const c = {n: 0.0}', 'c.n ||= 2', 'c.m ??= 3', 'c.m &&= 4', 'c == {n: 2, m: 4}']),
    row(['let t = 0', 't += o.note', 't == 0'], '+ needs a number, but found null'),
    row(['let t = 0', 't += o.idd', 't != 1'], 'o.idd is missing'),
    row(['let t = 9', 't -= id', 't == 1'], '- needs a number, but found the string "8"'),
    row(['let t = o.note', 't++', 't == 1'], '++ needs a number, but found null'),
    row(['let t = big', 't &= 1', 't == 0'], '& would round'),
    row(['const c = {}', 'c.n++', 'true'], 'c.n is missing'),
    row(['id += "1"', 'true'], 'Cannot assign to the script variable "id"'),
    row(['o.id++', 'true'], 'Cannot change o'),
  ]),
  rows('a regex has a time limit', [
    row('!/(a+)+$/.test(slow)', 'did not finish within'),
    row('slow.replace(/(a)+/, (all) => all.length) == "40!" && slow.split("(a+)+$") == [slow]'),
    row('[...slow.matchAll(/(a)+|!/g)].length == 2 && slow.search("!") == 40'),
  ]),
  rows('retry', [
    [
      'an unknown function',
      retried('lenght(responseBody) == 1'),
      failed('Unknown function', { without: 'attempts' }),
    ],
    [
      'an unknown method',
      retried('responseBody.sise() == 1'),
      failed('no method sise()', { without: 'attempts' }),
    ],
    [
      'an unknown type',
      retried('responseBody instanceof Mapp'),
      failed('Unknown type', { without: 'attempts' }),
    ],
    ['a value that may yet be a string', retried('responseBody.state.trim() == "a"'), 'last of 2 attempts'],
  ]),
  rows('numbers that are equal as doubles', [
    row('0.1 == 0.10000000000000001', 'equal as doubles'),
    row('o.paid && [0.1].every { it.equals(0.10000000000000001) }', 'equal as doubles'),
    row('0.1 == 0.2', failed('is false', { without: 'doubles' })),
  ]),
  rows(
    'Groovy operators and methods',
    pairs([
      ['rows*.n.sum() == 3 && o.none.sum(0) == 0', 'rows.sum { it.n } == 4'],
      ['[big, 1].sum() == 9007199254740994', '[big].max() == 9007199254740992'],
      ['rows.min { it.n }.sku == "B"', 'rows.max { a, b -> a.n <=> b.n }.sku == "B"'],
      ['o.tags.unique() == ["x", "y"] && o.tags.size() == 3', 'rows.unique { it.n > 0 } == rows'],
      ['o.tags.count("x") == 2 && "aaa".count("aa") == 2', 'rows.count { it.n > 1 } == 2'],
      ['rows.first().n == 2', 'rows.last().n == 2'],
      ['o.tags.take(1) + o.tags.drop(2) == ["x", "x"]', '[[1], [[2]]].flatten() == [1]'],
      ['o.tags.groupBy { it }.x.size() == 2', 'o.tags.containsAll(["x", "z"])'],
      ['rows[0].values() == ["A", 2]', '(-2).abs() == -2'],
      ['o.at("/a~1b/id") == 8 && o.at("/no/no").isMissingNode()', 'o.at("/tags/1") == "x"'],
      ['o.tags.at(-2) == "y" && "ab".at(0) == "a"', 'o.findValues("id") == [7]'],
      ['rows.findValue("sku") == "A"', 'o.findValue("no") != null'],
      ['"#${o.id}-${rows[0].get("sku")}`" == "#7-A`"', '"${o.id}" == "8"'],
      ['Integer.parseInt(id) == 8 && String.valueOf(7) == "7"', 'Long.parseLong("9007199254740992") == big'],
      ['o.id in 1..7 && (2..<0) == [2, 1]', 'o.id in 1..<7'],
      ['o.zip[1..-2] == "751"', 'o.tags[0..1] == o.tags'],
      ['o.tags*.toUpperCase() == ["X", "Y", "X"]', 'rows*.sku == ["A"]'],
      ['rows[0] == [sku: "A", "n": 2]', '[:] == []'],
      ['id as int == 8 && 7L as String == "7"', '"1.5".toBigDecimal() == 2.5d'],
      ['"z" !in o.tags', 'o.id !instanceof Integer'],
      ['1..toFixed(1) == "1.0" && 2*.5 == 1', '(o.paid ? [] : [1]) == [1]'],
    ]),
  ),
  rows('Groovy statements', [
    row(['assert o.id == 7', 'assert(o.paid)', 'assert o.tags : "no tags"']),
    row(
      ['assert o.id == 8 : "it is ${o.id}"', 'true'],
      failed('o.id == 8 is false: it is 7', { at: '"assert o.id == 8 : \\"it is ${o.id}\\"",' }),
    ),
    row('assert o.none', 'o.none is false'),
    row('rows.each { assert it.n > 0 }'),
    row('rows.each { assert it.n > 1 }', 'it.n > 1 is false'),
    row(['try { assert(o.id == 8) } catch (error) {}', 'assert true'], 'o.id == 8 is false'),
    row(['def t', 't = 0', 'rows.each { t = t + it.n }', 'int half = t / 2', 'half == 1']),
    row(['List<String> all = []', 'rows[0].each { k, v -> all << k }', 'all == ["sku", "n"]']),
    row(['const as = 1, assert = (x) => x', 'assert(as == 2)'], 'assert(as == 2) is false'),
    ['a binder ends in an assignment', { bind: { groovy: { n: 'total = o.id + 1' } }, assert: 'n == 8' }],
    ['a binder asserts', { bind: { groovy: { n: 'assert o.id == 8; 1' } } }, 'o.id == 8 is false'],
  ]),
  {
    title: 'println',
    script: { env, assert: { groovy: ['println(1)', 'o.id == 7', 'println "the id is ${o.id}"'] } },
    expected: ['passed'],
    prints: 'the id is 7',
  },
  rows('Groovy that cannot check never passes', [
    row('assert o.idd', 'o.idd is missing'),
    row('assert {off}', 'assert needs a condition'),
    row('assert(true, o.id == 8)', 'The message of assert() needs a string'),
    row(['assert true', 'paid = true'], 'does not end in a condition'),
    row('println(o.paid)', 'does not end in a condition'),
    row(['o.none.each { assert it > 0 }', 'true'], 'its assert would check nothing'),
    row(['rows.each { it.n > 1 }', 'true'], 'To check each item, use every()'),
    ...['first', 'last', 'min', 'max', 'sum'].map((name) =>
      row(`o.none.${name}() != 1`, 'has no value for an empty array'),
    ),
    row('[o.note].max() != 1', 'Cannot compare null'),
    row('o.tags.sum() != 1', 'sum() needs a number'),
    row('o.tags.first(2) != 1', 'first() takes no arguments'),
    row('o.tags.containsAll(o.none)', 'would check nothing'),
    row('rows.count { it.m } == 0', 'it.m is missing'),
    row('rows*.m != [1]', 'an item of rows has the keys'),
    row('o.at("/idd") != 1', 'is missing'),
    row('o.at("id") == null', 'needs a JSON Pointer'),
    row('"<html>".at("/error") == null', 'at() needs an array or an object'),
    row('"<html>".findValue("error") == null', 'findValue() needs an array or an object'),
    row('"${o.idd}" != "a"', 'o.idd is missing'),
    row('Integer.parseInt("7a") != 1', 'a string that contains an integer'),
    row('Integer.parseInt("11", 2) != 3', 'takes one argument'),
    row('big as int != 1', 'in the range of Integer'),
    row('o.note as String != "a"', 'as String needs a value'),
    row(['List all = o', 'true'], 'type List needs an array'),
    row('o.tags[1..5] != []', 'out of bounds'),
    row('0 !in 1..2000000', 'Range limit exceeded'),
  ]),
  rejected('= for == in assert', 'assert x = 1', 'To compare, write =='),
  rejected('a second check as the message', 'assert 1 == 1, 1 == 2', 'To join checks, write &&'),
  rejected('a quoted condition', 'assert "1 == 2"', 'assert takes one condition'),
  rejected('$name beside ${name}', '"${a}-$b" != ""', '$b is not interpolated'),

  ...warns("!o.contains('27513')", 'contains-on-object', 'looks only at its property names', [
    "!o.has('27513')",
    "o.toString().contains('27513')",
    "o.tags.contains('x') && !o.none.contains('x') && rows.contains(rows[0])",
  ]),
  ...warns("!rows.contains('A')", 'contains-on-object', 'an array of objects', [
    "rows.any { it.sku == 'A' }",
  ]),
  ...warns("o.zip != '{name}'", 'name-is-title', "{name} is the test's title", [
    "o.zip != {@name@} && name == 'title' && name != 'other'",
    'o.tags.every(name => name != o.zip)',
  ]),
  ...warns('o.zip != name', 'name-is-title', "name is the test's title", []),
  ...warns('!(o.zip =~ /{name}/)', 'name-is-title', "test's title", []),
  ...warns("name != 'Ann'", 'name-is-title', 'did you mean "NAME"?', ["NAME == 'Ann'"], { NAME: 'Ann' }),
  ...warns('o.typo || true', 'always-true', 'can never be false', ['o.typo ?? true', 'o.typo || o.paid']),
  ...warns('o.none ?: true', 'always-true', 'can never be false', []),
  ...warns('o.payd ?? true', 'fallback-hides-typo', 'Did you mean "paid"?', ["!o.has('payd') || o.payd"]),
  ...warns("o.id != '{id}'", 'compared-across-types', 'never equals the number 7', [
    'o.id != {id}',
    "String(o.id) != '{id}'",
    "o.zip != '{id}' && o.note != '{id}' && o.id != id && o.id != '7'",
  ]),
  ...warns('o.zip != {zip}', 'compared-across-types', 'never equals the string "27513"', [
    "o.zip != '{zip}'",
  ]),
  ...warns("!rows*.n.contains('{id}')", 'compared-across-types', 'the string "8"', [
    '!rows*.n.contains({id})',
  ]),
  ...warns("'{id}' !in [8]", 'compared-across-types', 'the string "8"', ["'{id}' !in [8, 'a']"]),
  ...warns("o.paid != '{off}'", 'compared-across-types', 'asBoolean()', ['o.paid != off.asBoolean()']),
  ...warns('o.id + 1 != id', 'compared-across-types', 'never equals the number 8', [
    'o.id + 1 == Number(id)',
  ]),
  ...warns('o.zip != "$zip"', 'dollar-not-interpolated', 'plain text', [
    'o.zip != "${zip}"',
    "o.zip != '$zip'",
    'o.zip != "$ref"',
  ]),
]
