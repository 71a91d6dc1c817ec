// A separate process between the test runner and the user's server. It survives if the runner is killed, so it can
// always stop the server and the server's child processes.
import { spawn, spawnSync } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'

const GRACE_PERIOD = 3000
const isWindows = process.platform === 'win32'

const server = spawn(process.argv[2] ?? '', {
  shell: true,
  detached: !isWindows,
  windowsHide: true,
  stdio: ['ignore', 'inherit', 'inherit'],
})

/** Returns whether the process group still existed. */
function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-pid, signal)
  } catch {
    return false
  }
}

/** Windows has no process groups. Once the shell has exited, its children can be found only by their parent ID. */
function killOnWindows(pid: number): void {
  const run = (command: string, ...args: string[]): string =>
    spawnSync(command, args, { windowsHide: true, encoding: 'utf8' }).stdout ?? ''
  const query = `(Get-CimInstance Win32_Process -Filter 'ParentProcessId=${pid}').ProcessId`
  const pids =
    server.exitCode === null
      ? [String(pid)]
      : run('powershell', '-NoProfile', '-Command', query).match(/\d+/g)
  for (const each of pids ?? []) run('taskkill', '/pid', each, '/t', '/f')
}

async function stop(exitCode: number): Promise<void> {
  const { pid } = server
  if (pid !== undefined && isWindows) {
    killOnWindows(pid)
  } else if (pid !== undefined && signalGroup(pid, 'SIGTERM')) {
    const deadline = Date.now() + GRACE_PERIOD
    while (signalGroup(pid, 0) && Date.now() < deadline) await sleep(20)
    signalGroup(pid, 'SIGKILL')
  }
  process.exit(exitCode)
}

server.on('exit', (code) => void stop(code ?? 1))
server.on('error', (error) => {
  console.error(error.message)
  void stop(1)
})
process.stdin.on('close', () => void stop(0)).resume()
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']) process.on(signal, () => void stop(0))
