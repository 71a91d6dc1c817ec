import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { Session } from '../run/session.ts'
import { stringifyJson } from '../source/json-text.ts'
import { displayPath } from '../source/paths.ts'
import { packageVersion } from './entries.ts'

/** Under the `record` folder, at the script's own path. */
export function saveRecording(path: string, { recording, settings, secrets }: Session): void {
  if (!recording || settings.record === undefined) return
  const script = displayPath(path, settings.root)
  const target = join(settings.record, `${script.replaceAll(':', '').replace(/\.json$/, '')}.har`)
  mkdirSync(dirname(target), { recursive: true })
  writeFileSync(target, `${stringifyJson(recording.toHar(script, packageVersion(), secrets), '  ')}\n`)
}
