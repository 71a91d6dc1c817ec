import { expect, onTestFinished, vi } from 'vitest'
import { runScript } from '../run.ts'

/** Runs a script, every step of which must pass. */
export async function passes(...args: Parameters<typeof runScript>) {
  const tests = await runScript(...args)
  expect(tests.length).toBeGreaterThan(0)
  expect(tests.filter(({ status }) => status !== 'passed').map(({ message }) => message)).toEqual([])
}

/** Runs a script whose last step alone must fail, and gives that message. */
export async function failure(...args: Parameters<typeof runScript>) {
  const tests = await runScript(...args)
  const unpassed = tests.filter(({ status }) => status !== 'passed')
  expect(unpassed).toEqual([{ ...tests.at(-1), status: 'failed' }])
  return unpassed[0].message
}

/** Sets variables until the test ends, and hides the machine's own proxy settings and .netrc. */
export function useEnvironment(variables: Record<string, string> = {}) {
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy', 'netrc'])
    for (const spelling of [name, name.toUpperCase()]) vi.stubEnv(spelling, undefined)
  for (const [name, value] of Object.entries({ HOME: import.meta.dirname, ...variables }))
    vi.stubEnv(name, value)
  onTestFinished(() => void vi.unstubAllEnvs())
}

/** Gives what has been printed since. */
export function capturePrinted() {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  return () => log.mock.calls.flat().join('\n')
}

export const basic = (login: string, password: string) =>
  `Basic ${Buffer.from(`${login}:${password}`).toString('base64')}`
