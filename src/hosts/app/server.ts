import { spawn } from 'node:child_process'
import type { ProjectInfo } from '../../config/environment.ts'
import type { LoaderOptions, ServerOptions } from '../../config/options.ts'
import { type HostSettings, resolveSettings } from '../../config/settings.ts'
import { HttpClient } from '../../core/http/client.ts'
import { HttpHeaders } from '../../core/http/messages.ts'
import { entryPath, realProcess } from '../../core/lazy.ts'
import { after, realNow, sleep } from '../../core/time.ts'

export type Stop = () => Promise<void>

const OUTPUT_KEPT = 8000
const POLL_INTERVAL = 50
/** How long a server that has stopped answering gets to finish dying, so that its exit code is its own. */
const LAST_WORDS = 1000

/** Starts the `server` option's command, if there is one, and waits until it answers. */
export async function startServer(options: LoaderOptions, project: ProjectInfo): Promise<Stop> {
  const { server } = options
  const settings = server && resolveSettings(options, project)
  if (!settings || settings.isRedirected) return async () => undefined

  if (await answers(server.url, settings)) {
    if (!/^(?:0|false|)$/i.test(process.env.CI ?? '')) {
      throw new Error(
        `callsheet: Something already answers at ${server.url}. In CI it is not reused, since it may be an old build.`,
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
    stream.setEncoding('utf8').on('data', (text: string) => (output = (output + text).slice(-OUTPUT_KEPT)))
  }
  const describe = (problem: string): string =>
    `callsheet: The server "${command}" ${problem}. ${output.trim() ? `Its output:\n\n${output.trimEnd()}` : 'It printed nothing.'}`
  const warn = (problem: string): void => void realProcess.stderr.write(`\n${describe(problem)}\n\n`)

  let phase: 'starting' | 'running' | 'stopping' = 'starting'
  let exitCode: number | null | undefined
  const ended = new Promise<void>((resolve) => {
    supervisor.on('close', (code) => {
      exitCode = code
      if (phase === 'running') warn(`died with exit code ${code} while the tests ran`)
      resolve()
    })
  })
  const stop: Stop = async () => {
    phase = 'stopping'
    supervisor.stdin.on('error', () => undefined).end()
    await ended
  }

  const deadline = realNow() + timeout
  while (!(await answers(url, settings))) {
    if (exitCode !== undefined)
      throw new Error(describe(`ended with exit code ${exitCode} before ${url} answered`))
    if (realNow() > deadline) {
      await stop()
      throw new Error(describe(`did not answer at ${url} within ${timeout} ms (the server.timeout option)`))
    }
    await sleep(POLL_INTERVAL)
  }
  phase = 'running'
  return async () => {
    // The last test may have killed it a moment ago, or it may have died under a wrapper that lives on.
    if (exitCode === undefined && !(await answers(url, settings))) {
      await within(LAST_WORDS, ended)
      if (exitCode === undefined) warn(`stopped answering at ${url} while the tests ran`)
    }
    await stop()
  }
}

function within(milliseconds: number, event: Promise<void>): Promise<void> {
  return new Promise((resolve) => void event.then(after(milliseconds, resolve)).then(resolve))
}

/** A 5xx is how a health check or a gateway says "not yet". */
async function answers(url: string, settings: HostSettings): Promise<boolean> {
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
