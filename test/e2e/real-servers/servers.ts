import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { OAuth2Server } from 'oauth2-mock-server'

/** Each server picks a free port. The workers inherit the environment, which tells the scripts where they are. */
export default async function startServers() {
  const httpbin = await startHttpbin()
  const oauth2 = new OAuth2Server()
  try {
    await oauth2.issuer.keys.generate('RS256')
    await oauth2.start(0, '127.0.0.1')
  } catch (error) {
    await httpbin.stop()
    throw error
  }
  process.env.CALLSHEET_BASE_URL = httpbin.url
  process.env.CALLSHEET_VAR_issuer = `http://127.0.0.1:${oauth2.address().port}`
  return () => Promise.all([httpbin.stop(), oauth2.stop()])
}

async function startHttpbin() {
  // Debian's packages are for Debian's Python, which need not be the first on the PATH.
  const child = spawn(
    '/usr/bin/python3',
    ['-m', 'gunicorn', '--bind=127.0.0.1:0', '--threads=4', '--preload', 'httpbin:app'],
    {
      stdio: ['ignore', 'ignore', 'pipe'],
    },
  )
  const closed = once(child, 'close')
  let log = ''
  const url = await new Promise<string>((resolve, reject) => {
    child.stderr.setEncoding('utf8').on('data', (text) => {
      const address = /Listening at: (\S+) /.exec((log += text))?.[1]
      if (address) resolve(address)
    })
    const fail = () =>
      reject(new Error(`httpbin did not start. Run test/e2e/real-servers/install.sh.\n${log}`))
    closed.then(fail, fail)
  })
  return { url, stop: () => (child.kill(), closed) }
}
