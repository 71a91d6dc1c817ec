import { createHash } from 'node:crypto'
import { mkdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createIfAbsent } from '../source/files.ts'
import { now, sleep } from './clock.ts'

/**
 * Waits for this request's turn. Time is cut into slots, and a slot belongs to whoever creates its file,
 * so that the rate holds across all of a project's workers, be they threads or processes.
 */
export async function awaitTurn(root: string, perSecond: number): Promise<void> {
  const project = createHash('sha256').update(`${root} ${perSecond}`).digest('hex').slice(0, 16)
  const folder = join(tmpdir(), `callsheet-throttle-${project}`)
  mkdirSync(folder, { recursive: true })
  const interval = 1000 / perSecond
  let slot = Math.floor(now() / interval) + 1
  while (!createIfAbsent(join(folder, String(slot)))) slot++
  while (now() <= slot * interval) await sleep(slot * interval - now())
  rmSync(join(folder, String(slot)), { force: true })
}
