import { equal, folder, get, status } from './support/collection.ts'
import { compare, failed, passed, skipped } from './support/compare.ts'

const step = (name: string, parts = {}) => get(name, `/${name}`, parts)
const calls = (names: string) => names.split(' ').map((name) => `GET /${name}`)
const next = (name: string | null) => `pm.execution.setNextRequest(${JSON.stringify(name)});`
const SKIP = 'pm.execution.skipRequest();'

compare({
  'setNextRequest jumps forward, into a folder': {
    items: [step('a', { test: next('d') }), step('b'), folder('f', {}, step('c'), step('d')), step('e')],
    verdicts: [passed, skipped, skipped, passed, passed],
    calls: calls('a d e'),
  },
  'postman.setNextRequest jumps by id, before a name': {
    items: [step('a', { test: `postman.setNextRequest('b')` }), step('b'), step('c', { id: 'b' })],
    verdicts: [passed, skipped, passed],
    calls: calls('a c'),
  },
  'setNextRequest loops back': {
    items: [
      step('a'),
      step('counter', { test: `if (pm.response.json().count < 3) ${next('a')}` }),
      step('b'),
    ],
    verdicts: [passed, passed, passed],
    calls: calls('a counter a counter a counter b'),
  },
  'a request polls by naming itself': {
    items: [
      step('counter', {
        test: `if (pm.response.json().count < 4) postman.setNextRequest(pm.info.requestName)`,
      }),
      step('a'),
    ],
    verdicts: [passed, passed],
    calls: calls('counter counter counter counter a'),
  },
  'a request fails if any of its runs fails': {
    items: [
      step('a', { test: equal(`pm.variables.get('count') === 1`, false) }),
      step('counter', {
        test: `pm.variables.set('count', pm.response.json().count); if (pm.response.json().count < 3) ${next('a')}`,
      }),
    ],
    verdicts: [failed, passed],
    calls: calls('a counter a counter a counter'),
  },
  'a request that was jumped over runs later': {
    items: [
      step('a', { test: next('c') }),
      step('b', { test: [status(201), next('d')] }),
      step('c', { test: next('b') }),
      step('d'),
    ],
    verdicts: [passed, failed, passed, passed],
    calls: calls('a c b d'),
  },
  'each run of a loop starts from the request as it is stored': {
    items: [
      get('a', '/counter', {
        pre: `pm.request.url.query.add({ key: 'n', value: '1' })`,
        test: `if (pm.response.json().count < 2) postman.setNextRequest(pm.info.requestId)`,
      }),
    ],
    verdicts: [passed],
    calls: calls('counter?n=1 counter?n=1'),
  },
  'null ends the run, after the rest of the script': {
    items: [step('a', { test: [next(null), status(201)] }), step('b')],
    verdicts: [failed, skipped],
    calls: calls('a'),
  },
  'null ends only its own iteration': {
    data: [{ stop: true }, { stop: false }],
    items: [step('a', { test: `if (data.stop) ${next(null)}` }), step('b')],
    verdicts: [passed, skipped, passed, passed],
    calls: calls('a a b'),
  },
  "an unknown name, a folder's name and an empty name end the iteration": {
    data: [{ to: 'nowhere' }, { to: 'f' }, { to: '' }],
    items: [step('a', { test: `postman.setNextRequest(data.to)` }), folder('f', {}, step('b'))],
    verdicts: [passed, skipped, passed, skipped, passed, skipped],
    calls: calls('a a a'),
  },
  'setNextRequest without a name does nothing': {
    items: [step('a', { test: `postman.setNextRequest()` }), step('b')],
    verdicts: [passed, passed],
  },
  'of two requests with one name, setNextRequest takes the last': {
    items: [
      step('a', { test: next('b') }),
      folder('f', {}, get('b', '/first')),
      folder('g', {}, get('b', '/second')),
    ],
    verdicts: [passed, skipped, passed],
    calls: calls('a second'),
  },
  'from a pre-request script, the jump comes after the request': {
    items: [step('a', { pre: next('c'), test: status(200) }), step('b'), step('c')],
    verdicts: [passed, skipped, passed],
    calls: calls('a c'),
  },
  'the last call of setNextRequest counts': {
    items: [
      folder('f', { test: next('b') }, step('a', { pre: next(null), test: [next('c'), next('d')] })),
      step('b'),
      step('c'),
      step('d'),
    ],
    verdicts: [passed, skipped, skipped, passed],
    calls: calls('a d'),
  },
  'setNextRequest works from a timer, and in a script that then throws': {
    items: [
      step('a', { test: `setTimeout(() => { ${next('c')} }, 5)` }),
      step('b'),
      step('c', { test: [next('e'), 'missing()'] }),
      step('d'),
      step('e'),
    ],
    verdicts: [passed, skipped, failed, skipped, passed],
    calls: calls('a c e'),
  },
  'skipRequest leaves out the request and its remaining scripts': {
    items: [
      folder(
        'f',
        { pre: `if (pm.info.requestName === 'a') ${SKIP}` },
        step('a', { pre: equal('1', 2), test: equal('1', 2) }),
        step('b'),
      ),
      step('c', { pre: [SKIP, equal('1', 2), 'missing()'] }),
    ],
    verdicts: [skipped, passed, skipped],
    calls: calls('b'),
  },
  'what a script does before skipRequest counts': {
    items: [
      step('a', { pre: [`pm.environment.set('x', 'before');`, SKIP, `pm.environment.set('x', 'after');`] }),
      step('b', { pre: [equal('1', 2), SKIP] }),
      get('c', '/{{x}}'),
    ],
    verdicts: [skipped, failed, passed],
    calls: calls('before'),
  },
  'skipRequest works from a callback': {
    items: [
      step('a', { pre: `pm.sendRequest(pm.variables.get('base') + '/probe', () => { ${SKIP} })` }),
      step('b'),
    ],
    verdicts: [skipped, passed],
    calls: calls('probe b'),
  },
  'skipRequest together with setNextRequest': {
    items: [step('a', { pre: [next('c'), SKIP] }), step('b'), step('c')],
    verdicts: [skipped, skipped, passed],
    calls: calls('c'),
  },
  'skipRequest is an error in a test script': {
    items: [step('a', { test: SKIP }), step('b')],
    verdicts: [failed, passed],
  },
  'a request that is skipped once and sent once has passed': {
    items: [
      step('a', { pre: `if (pm.variables.has('again')) ${SKIP}` }),
      step('counter', {
        test: `pm.variables.set('again', 1); if (pm.response.json().count < 2) ${next('a')}`,
      }),
    ],
    verdicts: [passed, passed],
    calls: calls('a counter counter'),
  },
  'a network error fails its request, and later ones run': {
    items: [step('drop'), step('a', { test: status(200) })],
    verdicts: [failed, passed],
    calls: calls('drop a'),
  },
  'the test script runs after a network error': {
    items: [
      step('drop', { test: [`pm.variables.set('code', String(pm.response.code));`, next('b')] }),
      step('a'),
      get('b', '/{{code}}'),
    ],
    verdicts: [failed, skipped, passed],
    calls: calls('drop undefined'),
  },
})
