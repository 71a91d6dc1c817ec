import { lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { indentedList, shownPath } from './terminal.ts'

interface Overwriting {
  readonly isAllowed: (path: string) => boolean
  /** Stands above the files that are in the way. */
  readonly refusal: string
}

/** Looks at every target first, so that a refusal leaves the folder as it was. */
export function writeFiles(folder: string, files: ReadonlyMap<string, string>, rule: Overwriting): void {
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new Error(`Cannot write into ${shownPath(folder)}, which is not a folder.`)
  const targets = new Map([...files].map(([name, text]) => [join(folder, name), text]))
  const inTheWay = [...targets.keys()].filter((path) => {
    // Not `stat`: a link that leads nowhere is in the way too.
    const existing = lstatSync(path, { throwIfNoEntry: false })
    if (existing?.isDirectory()) throw new Error(`Nothing was written: ${shownPath(path)} is a folder.`)
    return existing !== undefined && !rule.isAllowed(path)
  })
  if (inTheWay.length > 0)
    throw new Error(indentedList(`Nothing was written. ${rule.refusal}`, inTheWay.map(shownPath)))

  for (const [path, text] of targets) {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, text)
  }
}
