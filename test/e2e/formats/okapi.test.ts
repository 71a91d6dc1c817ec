import { expect, test } from 'vitest'
import { call, pretty } from '../../unit/formats/okapi-support.ts'
import { runSuite, serveDemo } from '../../support/formats.ts'

test.each(['vitest', 'jest'] as const)(
  'the okapi suite runs under %s with the default include',
  async (host) => {
    const password = 'boom-operator-7'
    const env = {
      SHOP_URL: await serveDemo(),
      SHOP_PASSWORD: password,
      SHOP_API_KEY: btoa(`mira@example.com:${password}`),
    }
    const wrong = call('wrong', { server: 'app', endpoint: '/accounts/me', response: '{"name":"Theo"}' })
    const options = { formats: { okapi: { servers: 'servers.json' } }, debug: true }
    const run = await runSuite(host, 'okapi', options, { 'wrong.test.json': pretty({ tests: [wrong] }) }, env)

    const withStatus = (wanted: string) => run.tests.filter(({ status }) => status === wanted)
    expect(run.fileErrors).toEqual({})
    expect(
      withStatus('failed').map(({ title }) => title),
      run.output,
    ).toEqual(['wrong'])
    expect(withStatus('skipped').map(({ title }) => title)).toEqual(['search'])
    expect(withStatus('passed')).toHaveLength(13)
    expect(run.tests.filter(({ file }) => file === 'orders.test.json').map(({ line }) => line)).toEqual([
      3, 15, 26, 36,
    ])
    expect(withStatus('failed')[0].messages[0]).toContain('wrong.test.json:10:9')
    expect(run.output).toMatch(/- +"\$\.name": "Theo",\s+\+ +"\$\.name": "Mira"/)
    expect(run.output).toContain('Authorization: Bearer ***')
    expect(run.output).not.toMatch(new RegExp(`teardown.test.json failed|${password}|${env.SHOP_API_KEY}`))
    expect(run.exitCode).toBe(1)
  },
)
