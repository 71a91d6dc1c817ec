import { symlinkSync } from 'node:fs'
import { runScripts } from 'callsheet'
import { createProject } from '../../support/project.ts'
import { beforeEach, describe, expect, it } from 'vitest'
import { serve } from '../../support/server.ts'
import { basic, failure, passes, useEnvironment } from '../../support/network/outcome.ts'

beforeEach(() => useEnvironment())

const utf16 = (text) => Buffer.from(text, 'utf16le')
const SAVINGS = Object.entries({
  'UTF-8': (text) => text,
  'UTF-8 with a mark': (text) => `\uFEFF${text}`,
  'UTF-16 with a mark': (text) => utf16(`\uFEFF${text}`),
  'UTF-16 without one': utf16,
  'big-endian UTF-16': (text) => utf16(`\uFEFF${text}`).swap16(),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
  'UTF-8 with a stray byte in a note': (text) =>
    Buffer.from(text.replace('note', '\0')).map((byte) => byte || 0xe9),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no last line end': (text) => text.trimEnd(),
  'spaces and empty lines': (text) => `\n${text.replaceAll('\n', ' \t\n\n  ')}`,
})

async function authorization(auth, files) {
  const { url, port, requests } = await serve()
  await passes({ GET: url, auth }, {}, typeof files === 'function' ? files(port) : files)
  return requests[0].headers.authorization
}

describe.each(SAVINGS)('saved as %s', (_, save) => {
  it('a script is read', async () => {
    const { url, requests } = await serve()
    await passes(save(`{\n// A note\n"post": "${url}",\n"Body": {"name": "Zoë"}\n}\n`))
    expect(String(requests[0].body)).toBe('{"name":"Zoë"}')
  })

  it('.env is read', async () => {
    const files = { '.env': save('WHO=Zoë\n# A note\nexport WORD = "a #b"\n') }
    expect(await authorization({ basic: true, login: '{env:WHO}', password: '{env:WORD}' }, files)).toBe(
      basic('Zoë', 'a #b'),
    )
  })

  it('.netrc is read', async () => {
    const files = { '.netrc': save('machine 127.0.0.1\n# A note\nlogin Zoë\npassword "a #b"\n# The end\n') }
    expect(await authorization('basic', files)).toBe(basic('Zoë', 'a #b'))
  })
})

describe('.netrc', () => {
  it.each([
    'MACHINE 127.0.0.1 Login ann PASSWORD #right',
    'machine\t127.0.0.1\tuser\tann\tpassword\t#right\tprotocol\thttp',
    'machine other.test login bob password wrong\ndefault login ann password #right',
    'macdef init\ncd /pub\n\nmachine 127.0.0.1 login ann password #right',
    'machine 127.0.0.1 login bob password wrong\nmachine 127.0.0.1 port PORT login ann password #right',
    'machine 127.0.0.1:1 login bob password wrong\nmachine 127.0.0.1:PORT login ann password #right',
  ])('gives the right entry of %j', async (text) => {
    expect(await authorization('basic', (port) => ({ '.netrc': text.replace('PORT', port) }))).toBe(
      basic('ann', '#right'),
    )
  })

  it("is taken from NETRC first, and by the script's login", async () => {
    const entry = (login, password) => `machine 127.0.0.1 login ${login} password ${password}\n`
    const files = {
      '.env': 'NETRC=named',
      named: entry('bob', 'wrong') + entry('ann', 'right'),
      '.netrc': entry('ann', 'wrong'),
    }
    expect(await authorization({ basic: true, login: 'ann' }, files)).toBe(basic('ann', 'right'))
  })

  it.each([
    ['machine 127.0.0.1\nlogin ann password two Qz7words', 'Cannot read .netrc:2: expected machine'],
    ['machine 127.0.0.1 login ann password', '.netrc:1: "password" has no value'],
    ['machine other.test login ann password Qz7', 'No "login" for 127.0.0.1'],
  ])('names what is wrong with %j', async (text, expected) => {
    const message = await failure({ GET: (await serve()).url, auth: 'basic' }, {}, { '.netrc': text })
    expect(message).toContain(expected)
    expect(message).not.toContain('Qz7')
  })
})

it('leaves a saved response unfilled when it is read back through a link', async () => {
  const server = await serve((_, response) => response.end('{env:PATH}'))
  const project = createProject({
    'a.test.json': [
      { GET: server.url, bind: { text: '@saved.txt' } },
      { POST: server.url, body: { text: '@link/saved.txt' } },
    ],
  })
  symlinkSync(project.root, project.path('link'), 'junction')
  await runScripts(project.path('a.test.json'))
  expect(String(server.requests[1].body)).toBe('{env:PATH}')
})
