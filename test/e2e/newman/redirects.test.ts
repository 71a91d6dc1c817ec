import { auth, echoed, equal, folder, get, ORIGIN, post, raw, request, status } from './support/collection.ts'
import { compare, failed, passed } from './support/compare.ts'

const body = raw('{"a":1}', 'json')

compare({
  'a POST becomes a GET on 301, 302 and 303': {
    items: [301, 302, 303].map((code) =>
      post(`${code}`, `/redirect/${code}`, { body, test: [echoed('method', 'GET'), echoed('body', '')] }),
    ),
    verdicts: [passed, passed, passed],
  },
  'a POST keeps its method and body on 307 and 308': {
    items: [307, 308].map((code) =>
      post(`${code}`, `/redirect/${code}`, {
        body,
        test: [echoed('method', 'POST'), echoed('body', body.raw)],
      }),
    ),
    verdicts: [passed, passed],
  },
  'PUT and DELETE become a GET on 302, and HEAD stays': {
    items: ['PUT', 'DELETE', 'HEAD'].map((method) => request(method, method, '/redirect/302')),
    verdicts: [passed, passed, passed],
    calls: [
      'PUT /redirect/302',
      'GET /echo',
      'DELETE /redirect/302',
      'GET /echo',
      'HEAD /redirect/302',
      'HEAD /echo',
    ],
  },
  followOriginalHttpMethod: {
    items: [302, 303].map((code) =>
      post(`${code}`, `/redirect/${code}`, {
        body,
        behavior: { followOriginalHttpMethod: true },
        test: [echoed('method', 'POST'), echoed('body', body.raw)],
      }),
    ),
    verdicts: [passed, passed],
  },
  'followRedirects is inherited, and can be overridden': {
    items: [
      folder(
        'f',
        { behavior: { followRedirects: false } },
        get('inherited', '/redirect/302', {
          test: [status(302), equal(`pm.response.headers.get('Location')`, '/echo')],
        }),
        get('overridden', '/redirect/302', { behavior: { followRedirects: true }, test: status(200) }),
      ),
    ],
    verdicts: [passed, passed],
  },
  maxRedirects: {
    behavior: { maxRedirects: 2 },
    items: [get('within', '/hops/2', { test: status(200) }), get('beyond', '/hops/3')],
    verdicts: [passed, failed],
    calls: [2, 1, 0, 3, 2, 1].map((left) => `GET /hops/${left}`),
  },
  // Newman prints a MaxListenersExceededWarning here.
  'ten redirects are followed by default': {
    items: [get('within', '/hops/10', { test: status(200) }), get('beyond', '/hops/11')],
    verdicts: [passed, failed],
  },
  'headers and auth follow a redirect on the same host': {
    items: [
      get('a', `/redirect/302?to=${ORIGIN}/echo`, {
        headers: { 'X-Id': '7' },
        auth: auth('bearer', { token: 't0ken' }),
        test: [echoed(`headers['x-id']`, '7'), echoed('headers.authorization', 'Bearer t0ken')],
      }),
    ],
    verdicts: [passed],
  },
  'a redirect sends a Referer, unless removeRefererHeaderOnRedirect is set': {
    items: [
      get('default', '/redirect/302', { test: echoed('headers.referer', `${ORIGIN}/redirect/302`) }),
      get('removed', '/redirect/302', {
        behavior: { removeRefererHeaderOnRedirect: true },
        test: echoed('headers.referer', undefined),
      }),
    ],
    verdicts: [passed, passed],
  },
  'a 3xx without a Location is the response': {
    items: [302, 304].map((code) => get(`${code}`, `/status/${code}`, { test: status(code) })),
    verdicts: [passed, passed],
  },
})
