// A process of its own, between the test runner and the user's server. It outlives a runner that is
// killed, and so can always stop the server and whatever the server started.
import { spawn, spawnSync } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'

const GRACE = 3000
const isWindows = process.platform === 'win32'

const server = spawn(process.argv[2] ?? '', {
  shell: true,
  detached: !isWindows,
  stdio: ['ignore', 'inherit', 'inherit'],
})

/** Whether there was still a process to signal. */
function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-pid, signal)
  } catch {
    return false
  }
}

async function stop(exitCode: number): Promise<void> {
  const { pid } = server
  if (pid !== undefined && isWindows) {
    spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'])
  } else if (pid !== undefined && signalGroup(pid, 'SIGTERM')) {
    const deadline = Date.now() + GRACE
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
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void stop(0))
