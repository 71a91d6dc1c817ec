import { echoed, equal, get, ORIGIN } from './support/collection.ts'
import { compare, failed, passed } from './support/compare.ts'

const setting = (...cookies: string[]) =>
  cookies.map((cookie) => `set-cookie=${encodeURIComponent(cookie)}`).join('&')
const sends = (cookie?: string) => echoed('headers.cookie', cookie)
const login = get('login', `/echo?${setting('session=s1', 'theme=dark; HttpOnly')}`)

compare({
  'the jar keeps cookies from one request to the next': {
    items: [
      get('before', '/echo', { test: sends(undefined) }),
      login,
      get('after', '/echo', { test: sends('session=s1; theme=dark') }),
    ],
    verdicts: [passed, passed, passed],
  },
  'a cookie is replaced, and expires': {
    items: [
      login,
      get('changes', `/echo?${setting('session=s2', 'theme=; Max-Age=0')}`),
      get('after', '/echo', { test: sends('session=s2') }),
    ],
    verdicts: [passed, passed, passed],
  },
  'a cookie keeps to its path and its domain': {
    items: [
      get('sets', `/echo?${setting('a=1; Path=/echo/in', 'b=2; Domain=other.test', 'c=3')}`),
      get('inside', '/echo/in/deep', { test: sends('a=1; c=3') }),
      get('outside', '/echo', { test: sends('c=3') }),
    ],
    verdicts: [passed, passed, passed],
  },
  'a Secure cookie over plain HTTP on loopback': {
    items: [get('sets', `/echo?${setting('a=1; Secure')}`), get('after', '/echo', { test: sends('a=1') })],
    verdicts: [passed, passed],
  },
  'a redirect sets a cookie for its target': {
    items: [
      get('a', `/redirect/302?${setting('session=s1; Path=/')}`, {
        test: [sends('session=s1'), equal(`pm.cookies.get('session')`, 's1')],
      }),
    ],
    verdicts: [passed],
  },
  "pm.cookies has the jar's cookies for the URL": {
    items: [
      login,
      get('reads', `/echo?${setting('new=1', 'far=1; Path=/elsewhere')}`, {
        pre: equal('pm.cookies.toObject()', {}),
        test: [
          equal('pm.cookies.toObject()', { session: 's1', theme: 'dark', new: '1' }),
          equal(`[pm.cookies.has('session'), pm.cookies.has('no'), pm.cookies.one('theme').httpOnly]`, [
            true,
            false,
            true,
          ]),
          equal(`[postman.getResponseCookie('session').value, responseCookies.count()]`, ['s1', 3]),
        ],
      }),
    ],
    verdicts: [passed, passed],
  },
  "a Cookie header is sent with the jar's cookies": {
    items: [
      login,
      get('both', '/echo', {
        headers: { Cookie: 'own=1' },
        test: sends('own=1; session=s1; theme=dark'),
      }),
      get('after', '/echo', { test: sends('session=s1; theme=dark') }),
    ],
    verdicts: [passed, passed, passed],
  },
  'a cookie in the header and in the jar': {
    items: [
      login,
      get('both', '/echo', { headers: { Cookie: 'session=mine' }, test: sends('session=mine; theme=dark') }),
    ],
    verdicts: [passed, failed],
    // Newman sends both values, and leaves the choice to the server.
    callsheet: {
      verdicts: [passed, passed],
      calls: ['GET /echo?set-cookie=session%3Ds1&set-cookie=theme%3Ddark%3B%20HttpOnly', 'GET /echo'],
    },
  },
  'disableCookies neither sends nor keeps them': {
    items: [
      login,
      get('without', `/echo?${setting('new=1')}`, {
        behavior: { disableCookies: true },
        headers: { Cookie: 'own=1' },
        test: sends('own=1'),
      }),
      get('after', '/echo', { test: sends('session=s1; theme=dark') }),
    ],
    verdicts: [passed, passed, passed],
  },
  'pm.sendRequest shares the jar': {
    items: [
      login,
      get('a', '/echo', {
        pre: `pm.sendRequest('${ORIGIN}/echo?${setting('new=1')}', (error, response) => {
          ${equal('response.json().headers.cookie', 'session=s1; theme=dark')}
        })`,
        test: sends('session=s1; theme=dark; new=1'),
      }),
    ],
    verdicts: [passed, passed],
  },
  'pm.cookies.jar() reads and sets': {
    items: [
      login,
      get('get', '/echo', {
        test: `pm.cookies.jar().get('${ORIGIN}', 'session', (error, value) => { pm.variables.set('seen', value) })`,
      }),
      get('getAll', '/echo', {
        test: `pm.cookies.jar().getAll('${ORIGIN}', (error, all) => { pm.variables.set('count', all.count()) })`,
      }),
      get('set', '/echo/{{seen}}/{{count}}', {
        pre: `pm.cookies.jar().set('${ORIGIN}', 'added', '1', () => {})`,
        test: [sends('session=s1; theme=dark; added=1'), echoed('path', '/echo/s1/2')],
      }),
    ],
    verdicts: Array(4).fill(passed),
  },
  'pm.cookies.jar() unsets and clears': {
    items: [
      login,
      get('unset', '/echo', {
        pre: `pm.cookies.jar().unset('${ORIGIN}', 'theme', () => {})`,
        test: sends('session=s1'),
      }),
      get('clear', '/echo', { pre: `pm.cookies.jar().clear('${ORIGIN}')`, test: sends(undefined) }),
    ],
    verdicts: [passed, passed, passed],
  },
})
