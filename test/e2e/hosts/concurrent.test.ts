import { describe, expect, it } from 'vitest'
import { configsWith, HOSTS, lines } from '../../support/hosts.ts'
import { createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'

const script = (kind: string, more: object) =>
  lines(
    { name: 'log in', GET: `/${kind}/login` },
    {
      name: 'order {item}',
      each: [1, 2, 3, 4],
      ...more,
      scripts: [
        { name: 'create', POST: `/${kind}/{item}`, assert: { snapshot: true }, debug: true },
        { name: 'read', GET: `/${kind}/{item}`, assert: { snapshot: true } },
        { name: 'remove', DELETE: `/${kind}/{item}`, cleanup: true },
      ],
    },
    { name: 'log out', GET: `/${kind}/logout`, cleanup: true },
  )

describe.each(HOSTS)('under %s', (host) => {
  it('concurrent rows have the verdicts, titles, snapshots and requests of serial ones', async () => {
    let changed = ''
    const api = await serve(async ({ method, url }, response) => {
      const id = url.split('/')[2]
      // The later rows answer first.
      await new Promise((resolve) => setTimeout(resolve, 20 - 5 * (Number(id) || 4)))
      if (method === 'POST' && id === '2') response.statusCode = 500
      return { method, id, ...(id === changed && { changed }) }
    })
    const project = createProject({
      ...configsWith({ baseUrl: api.url }, { vitest: { expect: { requireAssertions: true } } }),
      'serial/orders.test.json': script('serial', {}),
      'concurrent/orders.test.json': script('concurrent', { concurrent: 4 }),
    })
    const compare = async (...args: string[]) => {
      const { tests, output } = await project.run(host, args)
      const requests = api.requests.splice(0).map(({ method, url }) => `${method} ${url}`)
      const [serial, concurrent] = ['serial', 'concurrent'].map((kind) => ({
        tests: tests
          .filter(({ file }) => file.startsWith(kind))
          .map(({ name, status, messages }) => [name, status, messages[0]?.split('\n')[0]]),
        calls: requests.filter((call) => call.includes(kind)).map((call) => call.replace(`/${kind}`, '')),
        snapshots: project.read(`${kind}/__snapshots__/orders.test.json.snap`),
      }))
      expect({ ...concurrent, calls: concurrent.calls.toSorted() }, output).toEqual({
        ...serial,
        calls: serial.calls.toSorted(),
      })
      return { ...concurrent, output, statuses: concurrent.tests.map(([, status]) => status[0]).join('') }
    }

    const first = await compare('-u')
    expect(first.statuses).toBe('p' + 'ppp' + 'fsp' + 'ppp' + 'ppp' + 'p')
    expect(first.snapshots.match(/^exports/gm)).toHaveLength(6)
    expect(first.calls.slice(1, 5).toSorted()).toEqual(['POST /1', 'POST /2', 'POST /3', 'POST /4'])
    if (host === 'vitest')
      expect(first.output).toMatch(/concurrent\S+ > orders > order 3 > create\n> POST \S+\/3\n/)

    const selected = await compare('-t', 'order [34] read')
    expect(selected.statuses).toBe('s' + 'sss' + 'sss' + 'sps' + 'sps' + 's')
    expect(selected.calls.toSorted().join()).toBe(
      'DELETE /3,DELETE /4,GET /3,GET /4,GET /login,GET /logout,POST /3,POST /4',
    )

    // A snapshot is compared when its test is reported, by which time the rest of its row has run.
    changed = '3'
    const { tests, output } = await project.run(host, host === 'jest' ? ['--ci'] : [])
    const verdicts = (kind: string) =>
      tests.flatMap(({ file, status }) => (file.startsWith(kind) ? status[0] : [])).join('')
    expect([verdicts('serial'), verdicts('concurrent')]).toEqual(
      Array(2).fill('p' + 'ppp' + 'fsp' + 'fsp' + 'ppp' + 'p'),
    )
    expect(output).toMatch(/POST \S+\/concurrent\/3 → 200 OK/)
  })

  it('the hooks wrap all the concurrent rows once', async () => {
    const api = await serve()
    const hooks = `beforeEach(() => fetch('${api.url}/before').then(() => {}))
      afterEach(() => fetch('${api.url}/after').then(() => {}))`
    const project = createProject({
      ...configsWith(
        { baseUrl: api.url },
        {
          vitest: { globals: true, setupFiles: 'hooks.js' },
          jest: { setupFilesAfterEnv: ['<rootDir>/hooks.js'] },
        },
      ),
      'hooks.js': hooks,
      'a.test.json': [
        { each: [...Array(12).keys()], concurrent: 12, GET: '/row' },
        { scripts: [{ GET: '/group' }] },
      ],
    })
    const { exitCode, output } = await project.run(host)
    expect(output).not.toContain('MaxListeners')
    expect(exitCode, output).toBe(0)
    expect(api.requests.map(({ url }) => url).join('')).toBe(
      `/before${'/row'.repeat(12)}/after/before/group/after`,
    )
  })
})
