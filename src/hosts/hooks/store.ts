import { createHash, randomUUID } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { sleep } from '../../http/clock.ts'
import { createIfAbsent } from '../../source/files.ts'
import { realProcess } from '../../source/lazy.ts'
import { propertyOf } from '../../source/reflect.ts'

/** What the files of one run share. */
export interface RunStore {
  /** The text under a key. Only the first to ask makes it, and the others wait for that. */
  once(key: string, make: () => Promise<string>): Promise<string>
  /** Every text, after which the store is empty for the next run. */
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

/** A name only: the folder is made when a script has a setup or a teardown. */
export function newRunFolder(): string {
  return join(tmpdir(), `callsheet-run-${randomUUID()}`)
}

const POLL_INTERVAL = 15

/** For files in several workers, which neither host lets talk to each other. It holds tokens, so only its owner may read it. */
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
    if (createIfAbsent(`${base}.owner`, String(realProcess.pid))) {
      // Renamed into place, so that nobody reads half of it.
      writeFileSync(`${base}.part`, await make())
      renameSync(`${base}.part`, `${base}.done`)
    }
    while (!existsSync(`${base}.done`)) {
      if (!isAlive(readFileSync(`${base}.owner`, 'utf8')) && !existsSync(`${base}.done`)) {
        throw new Error(`callsheet: The worker that ran the setup of ${key} ended before it finished.`)
      }
      await sleep(POLL_INTERVAL)
    }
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

/** The file is empty for a moment after it is created. */
function isAlive(pid: string): boolean {
  try {
    return pid === '' || realProcess.kill(Number(pid), 0)
  } catch (error) {
    return propertyOf(error, 'code') === 'EPERM'
  }
}
