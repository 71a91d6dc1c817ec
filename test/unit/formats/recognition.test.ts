import { expect, it } from 'vitest'
import { recognize } from '../../../src/formats/recognize.ts'
import { parseTree } from '../../../src/core/files.ts'
import { runFile } from '../../support/run.ts'
import { expectFailure } from '../../support/formats.ts'

function formatOf(location: string, text: string) {
  const file = { location, text, isPlainUtf8: true }
  let tree
  try {
    tree = parseTree(file)
  } catch {
    // Some formats are not JSON until they are filled.
  }
  return recognize({ file, tree })
}

it.each([
  ['bozr', 'a.suite.json', '[]'],
  ['bozr', 'a.xsuite.json', '[{"name": "a"}]'],
  ['bozr', 'a.json', '[{"name": "a", "calls": []}]'],
  ['okapi', 'a.test.json', '{"tests": []}'],
  ['okapi', 'a.json', '{"Tests": [{"method": "GET"}]}'],
  ['rest-tests', 'a-test.json', '{"request": {}}'],
  ['rest-tests', 'a.json', '{"request": {}, "condition": {}}'],
  ['rest-tests', 'a.json', '{"request": {"payload": {"GET": "x", "n": ${n}}}, "condition": {}}'],
  ['rest-tests', 'a-test.json', '@{whole.txt}'],
  ['rest-tests', 'a-test.tmpl', '{@{parts.txt}}'],
  ['rest-test', 'a.yaml', 'type: plan'],
  ['rest-test', 'a.yml', 'type: suite'],
  ['rest-test', 'a.yaml', 'suites: [b.yaml]'],
  ['rest-test', 'a.yaml', 'cases: []\nenvironment: { uri: /a }'],
  ['restest', 'a.yaml', 'a: { steps: [{ uri: /a }] }'],
  ['restest', 'a.test.YML', 'a: { steps: [{ template: b }] }'],
  ['restest', 'a.yaml', 'a: { uri: /a }'],
  ['restest', 'a.yaml', 'query: { steps: [{ uri: /a }] }'],
  ['restest', 'a.yaml', 'get: { steps: [{ uri: /a }] }\ncases: { steps: [{ uri: /b }] }'],
])('knows %s in %s: %j', (format, name, text) => {
  expect(formatOf(name, text)).toBe(format)
})

it.each([
  ['a.test.json', '{"POST": "/a", "body": {"tests": [], "request": {}, "condition": {}}}'],
  ['a.test.json', '[{"POST": "/a", "body": {"calls": []}}]'],
  ['a.test.json', '{"GET": "/a", "tests": []}'],
  ['a.test.json', '{"POST": "/a", "body": {"request": 1 "condition": 2}}'],
  ['a-test.json', '{"GET": "/a", "assert": {"json": {"request": 1}}}'],
  ['a.suite.json', '[{"get": "/a"}]'],
  ['a.test.yaml', 'POST: /a\nbody: { steps: [{ uri: /b }] }'],
  ['a.test.yaml', 'POST: /a\nbodi: { uri: /b }'],
  ['a.test.yaml', 'env: { uri: /a, steps: [1] }\nscripts: [{ GET: "{uri}" }]'],
  ['a.test.yaml', 'assert: { steps: 3 }'],
  ['a.test.yaml', '- POST: /a\n  body: { type: suite, cases: [] }'],
  ['a.json', '{"a": {"steps": [{"uri": "/a"}]}}'],
  ['a.yaml', 'tests: []'],
])('takes %s for no other format: %j', (name, text) => {
  expect(formatOf(name, text)).toBeUndefined()
})

it.each([
  ['data.test.json', '{"colours": ["red"]}'],
  ['data.test.json', '[1, 2]'],
  ['compose.yaml', 'services:\n  db: { image: postgres }'],
  ['notes.yaml', 'just words'],
])('says that %s fits no format: %j', async (name, text) => {
  const [test] = await runFile(name, { [name]: text })
  expectFailure(test, /Nothing in this file looks like a script.*exclude option/, text, text)
})

it('does not say so of a script with a mistake', async () => {
  const [{ message }] = await runFile('a.test.yaml', { 'a.test.yaml': 'GET: /a\ntests: []' })
  expect(message).toContain('Unknown key "tests"')
  expect(message).not.toContain('looks like a script')
})
