import { afterEach, expect, it, vi } from 'vitest'
import { createProject } from '../../support/project.ts'
import { runScript } from '../../support/run.ts'
import { serve } from '../../support/server.ts'

afterEach(() => vi.unstubAllEnvs())

it.each([
  ['$NETRC first', { named: '127.0.0.1', root: '127.0.0.1', home: '127.0.0.1' }, 'named'],
  ['then the project root', { named: 'other.test', root: '127.0.0.1', home: '127.0.0.1' }, 'root'],
  ['then home', { named: 'other.test', root: '127.0.0.1 port 1', home: '127.0.0.1' }, 'home'],
])('looks for credentials in %s', async (_, machines, winner) => {
  const entry = (place) => `machine ${machines[place]} login ${place} password open-sesame`
  const server = await serve()
  const home = createProject({ '.netrc': entry('home'), named: entry('named') })
  vi.stubEnv('HOME', home.root).stubEnv('USERPROFILE', home.root).stubEnv('NETRC', home.path('named'))
  await runScript({ GET: server.url, auth: 'basic' }, {}, { '.netrc': entry('root') })
  expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
    `Basic ${btoa(`${winner}:open-sesame`)}`,
  ])
})
