import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { stripVTControlCharacters } from 'node:util'

export interface Sample {
  readonly seconds: number
  /** The most that the process and its descendants held at once. It is read from Linux's /proc, and 0 elsewhere. */
  readonly megabytes: number
  readonly output: string
}

const MEMORY_INTERVAL = 50

class Running {
  readonly child: ChildProcessWithoutNullStreams
  output = ''
  megabytes = 0

  constructor(root: string, args: readonly string[]) {
    const { PATH, HOME, TMPDIR } = process.env
    this.child = spawn(process.execPath, args, { cwd: root, env: { PATH, HOME, TMPDIR, NO_COLOR: '1' } })
    for (const stream of [this.child.stdout, this.child.stderr])
      stream.setEncoding('utf8').on('data', (text) => (this.output += text))
    const timer = setInterval(
      () => (this.megabytes = Math.max(this.megabytes, treeMegabytes(String(this.child.pid)))),
      MEMORY_INTERVAL,
    )
    this.child.on('close', () => clearInterval(timer))
  }

  sample(startedAt: number): Sample {
    return {
      seconds: (performance.now() - startedAt) / 1000,
      megabytes: this.megabytes,
      output: stripVTControlCharacters(this.output),
    }
  }
}

/** From the start of the process to its end. */
export async function measureRun(root: string, args: readonly string[]): Promise<Sample> {
  const startedAt = performance.now()
  const running = new Running(root, args)
  await once(running.child, 'close')
  return running.sample(startedAt)
}

/** From saving the test file until Vitest is waiting again. */
export async function measureRerun(root: string): Promise<Sample> {
  const running = new Running(root, ['node_modules/vitest/vitest.mjs', '--watch'])
  const untilWaiting = async (): Promise<void> => {
    while (!/(?:Waiting|Watching) for file changes/.test(running.output))
      await once(running.child.stdout, 'data')
  }
  await untilWaiting()
  // A person's next save does not come while the first run is still winding down.
  await sleep(500)
  running.output = ''
  const startedAt = performance.now()
  for (const name of readdirSync(join(root, 'api'))) appendFileSync(join(root, 'api', name), '\n')
  await untilWaiting()
  const sample = running.sample(startedAt)
  running.child.kill()
  await once(running.child, 'close')
  return sample
}

function treeMegabytes(pid: string): number {
  try {
    const kilobytes = Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0)
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? []
    return children.reduce((sum, child) => sum + treeMegabytes(child), kilobytes / 1000)
  } catch {
    return 0
  }
}
