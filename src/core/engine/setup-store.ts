import { createHash, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import type * as Net from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createIfAbsent } from '../files.ts'
import { lazy } from '../lazy.ts'
import { propertyOf } from '../reflect.ts'
import { sleep } from '../time.ts'

const loadNet = lazy<typeof Net>('node:net')

/** What the files of one run share. */
export interface RunStore {
  /** Returns the string stored under a key. The first caller creates it, and the others wait for that. */
  once(key: string, make: () => Promise<string>): Promise<string>
  /** Returns every stored string, and empties the store for the next run. */
  drain(): string[]
}

/** For files that run in one process. */
export class MemoryStore implements RunStore {
  readonly #pending = new Map<string, Promise<string>>()
  readonly #made: string[] = []

  once(key: string, make: () => Promise<string>): Promise<string> {
    const text = this.#pending.get(key) ?? make().then((made) => (this.#made.push(made), made))
    this.#pending.set(key, text)
    return text
  }

  drain(): string[] {
    this.#pending.clear()
    return this.#made.splice(0)
  }
}

/** Only a path: the folder is created when a script has a setup or a teardown. */
export function newRunFolder(): string {
  return join(tmpdir(), `callsheet-run-${randomUUID()}`)
}

/** For files in several workers, which cannot talk to each other in either runner. The folder has tokens, so only its owner may read it. */
export class FolderStore implements RunStore {
  readonly #locate: () => string

  /** `locate` is called only when there is something to share. */
  constructor(locate: () => string) {
    this.#locate = locate
  }

  get #folder(): string {
    return this.#locate()
  }

  async once(key: string, make: () => Promise<string>): Promise<string> {
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 })
    const base = join(this.#folder, createHash('sha256').update(key).digest('hex'))
    if (!existsSync(`${base}.done`)) await makeOrWait(base, make)
    if (!existsSync(`${base}.done`))
      throw new Error(`callsheet: The worker that ran the setup of ${key} ended before it finished.`)
    return readFileSync(`${base}.done`, 'utf8')
  }

  drain(): string[] {
    const names = existsSync(this.#folder) ? readdirSync(this.#folder) : []
    const texts = names
      .filter((name) => name.endsWith('.done'))
      .map((name) => readFileSync(join(this.#folder, name), 'utf8'))
    rmSync(this.#folder, { recursive: true, force: true })
    return texts
  }
}

/**
 * The first worker creates the string, and keeps a loopback port open meanwhile. The others connect to it and wait
 * for it to close, which happens even if that worker dies. A process id would outlive a thread, and a heartbeat would
 * stop at a breakpoint.
 */
async function makeOrWait(base: string, make: () => Promise<string>): Promise<void> {
  const { connect, createServer } = loadNet()
  const waiting: Net.Socket[] = []
  const lock = createServer((socket) => waiting.push(socket.on('error', () => undefined)))
  await once(lock.listen(0, '127.0.0.1'), 'listening')
  try {
    if (createIfAbsent(`${base}.owner`, String(propertyOf(lock.address(), 'port')))) {
      // Renamed into place, so that nobody reads half of it.
      writeFileSync(`${base}.part`, await make())
      return renameSync(`${base}.part`, `${base}.done`)
    }
  } finally {
    lock.close()
    for (const socket of waiting) socket.destroy()
  }

  // The file is empty for a moment after it is created.
  const readPort = (): number => Number(readFileSync(`${base}.owner`, 'utf8'))
  for (let tries = 0; readPort() === 0 && tries < 100; tries++) await sleep(10)
  await new Promise((resolve) => {
    connect(readPort(), '127.0.0.1')
      .on('error', () => undefined)
      .on('close', resolve)
      .resume()
  })
}
