import { spawn } from 'node:child_process'
import type { ProjectInfo } from '../../config/environment.ts'
import type { LoaderOptions, ServerOptions } from '../../config/options.ts'
import { type HostSettings, resolveSettings } from '../../config/settings.ts'
import { HttpClient } from '../../core/http/client.ts'
import { HttpHeaders } from '../../core/http/messages.ts'
import { entryPath, realProcess } from '../../core/lazy.ts'
import { after, realNow, sleep } from '../../core/time.ts'

export type Stop = () => Promise<void>

const MAX_OUTPUT_LENGTH = 8000
const POLL_INTERVAL = 50
/** Milliseconds to wait for a server that has stopped responding to exit, so that its own exit code is reported. */
const EXIT_GRACE_PERIOD = 1000

/** Starts the `server` option's command, if there is one, and waits until the server responds. */
export async function startServer(options: LoaderOptions, project: ProjectInfo): Promise<Stop> {
  const { server } = options
  const settings = server && resolveSettings(options, project)
  if (!settings || settings.isRedirected) return async () => undefined

  if (await responds(server.url, settings)) {
    if (!/^(?:0|false|)$/i.test(process.env.CI ?? '')) {
      throw new Error(
        `callsheet: A server is already running at ${server.url}. In CI it is not reused, since it may be an old build.`,
      )
    }
    return async () => undefined
  }
  return launch(server, settings)
}

async function launch(server: ServerOptions, settings: HostSettings): Promise<Stop> {
  const { command, url, timeout = settings.isDebugged ? Infinity : 60_000 } = server
  // The supervisor stops the command when its stdin closes, which happens however this process ends.
  const supervisor = spawn(realProcess.execPath, [entryPath('supervisor.mjs'), command], {
    cwd: settings.root,
    env: process.env,
    detached: true,
    windowsHide: true,
  })
  let output = ''
  for (const stream of [supervisor.stdout, supervisor.stderr]) {
    stream
      .setEncoding('utf8')
      .on('data', (text: string) => (output = (output + text).slice(-MAX_OUTPUT_LENGTH)))
  }
  const describe = (problem: string): string =>
    `callsheet: The server "${command}" ${problem}. ${output.trim() ? `Its output:\n\n${output.trimEnd()}` : 'It printed nothing.'}`
  const warn = (problem: string): void => void realProcess.stderr.write(`\n${describe(problem)}\n\n`)

  let phase: 'starting' | 'running' | 'stopping' = 'starting'
  let exitCode: number | null | undefined
  const ended = new Promise<void>((resolve) => {
    supervisor.on('close', (code) => {
      exitCode = code
      if (phase === 'running') warn(`exited with code ${code} while the tests were running`)
      resolve()
    })
  })
  const stop: Stop = async () => {
    phase = 'stopping'
    supervisor.stdin.on('error', () => undefined).end()
    await ended
  }

  const deadline = realNow() + timeout
  while (!(await responds(url, settings))) {
    if (exitCode !== undefined)
      throw new Error(describe(`exited with code ${exitCode} before ${url} responded`))
    if (realNow() > deadline) {
      await stop()
      throw new Error(describe(`did not respond at ${url} within ${timeout} ms (the server.timeout option)`))
    }
    await sleep(POLL_INTERVAL)
  }
  phase = 'running'
  return async () => {
    // The last test may have just crashed the server, or it may have died under a wrapper that is still running.
    if (exitCode === undefined && !(await responds(url, settings))) {
      await waitAtMost(EXIT_GRACE_PERIOD, ended)
      if (exitCode === undefined) warn(`stopped responding at ${url} while the tests were running`)
    }
    await stop()
  }
}

function waitAtMost(milliseconds: number, event: Promise<void>): Promise<void> {
  return new Promise((resolve) => void event.then(after(milliseconds, resolve)).then(resolve))
}

/** A 5xx status does not count, because health checks and gateways use it to mean "not ready yet". */
async function responds(url: string, settings: HostSettings): Promise<boolean> {
  const client = new HttpClient({ ...settings, timeout: 2000, throttle: undefined })
  try {
    const { status } = await client.send(
      { method: 'GET', url, headers: new HttpHeaders() },
      { followRedirects: false },
    )
    return status < 500
  } catch {
    return false
  } finally {
    await client.close()
  }
}
