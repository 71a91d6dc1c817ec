import { formdata, get, ORIGIN, post, status } from './support/collection.ts'
import { type Case, compare, failed, passed } from './support/compare.ts'

/** A case in which Newman passes each request without having checked it, and Callsheet fails it. */
function unchecked(...items: Case['items']): Case {
  return { items, verdicts: items.map(() => passed), callsheet: { verdicts: items.map(() => failed) } }
}

const tested = (name: string, test: string | string[]) => get(name, '/json', { test })

compare({
  'a 5xx on a request with no test': unchecked(
    get('no script', '/status/500'),
    get('a script with no test', '/status/503', { test: `pm.environment.set('a', 1)` }),
    get('a skipped test', '/status/500', { test: `pm.test.skip('t', () => {})` }),
  ),
  'a script that throws in a timer': unchecked(
    tested('test', `setTimeout(() => pm.response.to.have.status(201), 1)`),
    get('pre-request', '/json', { pre: `setTimeout(() => missing(), 1)` }),
  ),
  'a script that throws in a callback': unchecked(
    tested(
      'sendRequest',
      `pm.sendRequest('${ORIGIN}/text', (error, response) => { response.json(); ${status(201)} })`,
    ),
    tested('jar', `pm.cookies.jar().getAll('${ORIGIN}', () => missing())`),
  ),
  'a test that never calls done': unchecked(
    tested('forgets', `pm.test('t', (done) => {})`),
    tested(
      'throws first',
      `pm.test('t', (done) => setTimeout(() => { pm.response.to.have.status(201); done() }, 1))`,
    ),
  ),
  'a test that fails after its function has returned': unchecked(
    tested('a', `pm.test('t', () => { setTimeout(() => pm.response.to.have.status(201), 1) })`),
  ),
  'a legacy test that fails in a callback': unchecked(
    tested('sendRequest', `pm.sendRequest('${ORIGIN}/json', () => { tests.t = false })`),
    tested('timer', `setTimeout(() => { tests.t = false }, 1)`),
  ),
  'a file to upload that is missing': {
    items: [
      post('body', '/echo', { body: { mode: 'file', file: { src: 'missing.txt' } } }),
      post('field', '/echo', {
        body: formdata([
          { key: 'f', type: 'file', src: 'missing.txt' },
          { key: 'a', value: '1' },
        ]),
      }),
    ],
    verdicts: [passed, passed],
    calls: ['POST /echo', 'POST /echo'],
    callsheet: { verdicts: [failed, failed], calls: [] },
  },
  'var redeclares a legacy global': {
    items: [
      tested('body', [
        `var responseBody = JSON.parse(responseBody)`,
        `tests.t = responseBody.state === 'open'`,
      ]),
      tested('tests', [`var tests = tests || {}`, `tests.t = false`]),
    ],
    verdicts: [passed, failed],
  },
  // A syntax error in Newman's sandbox, version 4, and allowed in the later one that Callsheet uses.
  'const redeclares a legacy global': {
    items: ['var data', 'const response', 'const data', 'const _', 'const CryptoJS'].map((declaration) =>
      tested(declaration, [`${declaration} = {};`, status(200)]),
    ),
    verdicts: [passed, passed, failed, failed, failed],
    callsheet: { verdicts: Array(5).fill(passed) },
  },
})
