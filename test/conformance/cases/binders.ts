import { failed, reply, table } from '../case.ts'

const on =
  (answer) =>
  (bind, assert = []) => ({ GET: reply(answer), bind, assert })
const shop = on({
  json: { id: 7, note: '{id}', items: [{ n: 1 }, { n: 2 }] },
  headers: { Location: '/orders/7' },
})
const bytes = on({ body: Uint8Array.of(0, 255) })
const links = [
  { rel: 'self', href: '/a', method: 'GET' },
  { rel: 'next', href: 'http://127.0.0.1/b', method: 'POST' },
]
const linked = on({ json: { links, inner: { links: [{ rel: 'up', href: '/u' }] } } })
const unbound = (name) => [`${name} is not left stale`, { assert: { bound: name } }, `"${name}" is not bound`]

export default [
  table(
    'the body, headers and patterns',
    [
      ['json', shop({ json: 'v', unwrap: true, doc: 'why' }, ['v.id == 7'])],
      ['json that is not there', on({ body: '<p>' })({ json: 'v' }), /not (valid )?JSON/],
      unbound('v'),
      ['text', on({ body: 'é 1' })([{ ignore: { json: 'v' } }, { text: 'v', wrap: true }], ['v == "é 1"'])],
      ['binary', bytes({ binary: 'v' }, ['v == [0, 255]'])],
      [
        'json to a file, which is not expanded',
        { env: { id: 1 }, ...shop({ json: '@out/a.json' }, [{ json: '@out/a.json' }]) },
      ],
      ['text to a file', shop({ text: '@a.txt' }, [{ text: '@a.txt' }])],
      ['bytes to a file', bytes({ binary: '@a.bin' }, [{ binary: '@a.bin' }])],
      ['the file is not at the root', shop([], [{ text: '@{user.dir}/a.txt' }]), 'Cannot find the file'],
      [
        'to the temporary folder',
        shop({ text: '@{java.io.tmpdir}/b.txt' }, [{ text: '@{java.io.tmpdir}/b.txt' }]),
      ],
      [
        'to anywhere else',
        shop({ text: '@{outside}/c.txt' }),
        'can write only inside the project root or the temporary folder',
      ],
      ['printed', on({ body: 'printed-by-a-binder' })({ text: '@-' })],
      ['json printed', shop({ json: '@-' })],
      [
        'a written file is not code',
        on({ body: 'true' })({ text: '@a.js' }, [{ javascript: '@a.js' }]),
        'cannot be run as code',
      ],
      [
        'a header with groups',
        shop({ headers: { v: 'location', w: ['Location', '/(\\w+)/(\\d+)', 'kind', 'id'] } }, [
          '[v, w, kind, id] == ["/orders/7", v, "orders", "7"]',
        ]),
      ],
      [
        'a header that does not match',
        shop({ headers: { w: ['Location', '(\\d+)', 'id'] } }),
        'does not match the whole of "/orders/7"',
      ],
      unbound('id'),
      [
        'a missing header',
        shop({ headers: { v: 'Locaton' } }),
        failed(/no Locaton header.*Did you mean/, { at: '"v": "Locaton"' }),
      ],
      unbound('v'),
      [
        'a pattern',
        {
          env: { v: 'a/b; q=1' },
          bind: { pattern: ['{v}', '^(.*)\\s*;\\s*q=(.*)$', 'm', 'q'] },
          assert: '[m, q] == ["a/b", "1"]',
        },
      ],
      [
        'too few groups',
        { bind: { pattern: ['ab', '(a)b', 'm', 'q'] } },
        'has 1 capture group, too few for 2 variables',
      ],
      ['part of the text', { bind: { pattern: ['ab', '(a)', 'm'] } }, 'does not match the whole of "ab"'],
      ['a wrong status', on({ status: 500, json: { id: 3 } })({ json: 'kept' }), 'got 500'],
      ['still binds', { assert: 'kept.id == 3' }],
    ],
    { prints: 'printed-by-a-binder' },
  ),
  table('expressions and paths', [
    [
      'in order',
      shop(
        [
          { javascript: { a: 'responseBody.id', b: 'a + 1' } },
          { groovy: { c: ['false', 'def x = b', 'x * 2'] } },
        ],
        ['c == 16'],
      ),
    ],
    ['an object', { bind: { javascript: { made: '{id: 7}' } }, assert: 'made.id == 7' }],
    ['a missing member', shop({ groovy: { a: 'responseBody.idd' } }), 'responseBody.idd is missing'],
    unbound('a'),
    ['a missing file', { bind: { groovy: { b: '@absent.js' } } }, 'Cannot find the file'],
    unbound('b'),
    [
      'paths',
      shop({ jsonPath: { a: '$.id', b: 'items[*].n', c: '$.items[?@.n > 1].n' } }, [
        '[a, b, c] == [7, [1, 2], [2]]',
      ]),
    ],
    ['from', { env: { v: { x: null } }, bind: { jsonPath: { a: 'x' }, from: 'v' }, assert: 'a == null' }],
    [
      'a path to nothing',
      shop({ jsonPath: { a: '$.item' } }),
      /\$\.item selects nothing.*Did you mean "items"/,
    ],
    unbound('a'),
    ['a filter that matches nothing', shop({ jsonPath: { a: '$.items[?@.n > 5]' } }), 'selects nothing'],
  ]),
  table('links', [
    [
      'a relation and a list',
      linked(
        [{ link: 'self' }, { hrefs: ['next'] }],
        ['self.method == "GET"', 'next == "http://127.0.0.1/b"'],
      ),
    ],
    ['a map', linked({ href: { a: 'self', b: { method: 'PO.*' } } }, ['a == "/a"', 'b == next'])],
    ['HAL', on({ json: { _links: { up: { href: '/h' } } } })({ links: 'up' }, ['up.href == "/h"'])],
    ['Collection+JSON', on({ json: { collection: { links } } })({ hrefs: 'self' }, ['self == "/a"'])],
    ['from an expression', linked({ hrefs: 'up', from: 'responseBody.get("inner")' }, ['up == "/u"'])],
    [
      'prefix',
      linked({ hrefs: ['self', 'next'], prefix: 'p:' }, ['self == "p:/a"', 'next == "http://127.0.0.1/b"']),
    ],
    [
      'the default prefix',
      { env: { 'unravl.hrefs.prefix': '/v2' }, ...linked({ hrefs: 'self' }, ['self == "/v2/a"']) },
    ],
    [
      'an unknown relation',
      linked({ hrefs: { a: 'nxt' } }),
      'The relations are "self" and "next". Did you mean "next"?',
    ],
    unbound('a'),
    ['no link matches', linked({ links: { a: { method: 'PO' } } }), 'No link matches'],
    ['no links', shop({ links: 'self' }), 'There are no links'],
  ]),
]
