import { dirname, resolve } from 'node:path'
import { ScriptError } from './errors.ts'
import { isFile } from './files.ts'
import { displayPath } from './paths.ts'
import { isUrl } from './position.ts'
import { listed, quote } from './wording.ts'

/** Finds the files that `@` references name, and remembers every place it looked, for watch mode. */
export class FileFinder {
  readonly root: string
  readonly lookedAt = new Set<string>()

  constructor(root: string) {
    this.root = root
  }

  /** An absolute path or a URL: beside the file `from`, else under the project root. */
  find(reference: string, from: string): string {
    if (isUrl(reference)) return reference
    if (isUrl(from)) return new URL(reference, from).href
    return this.firstOf([resolve(dirname(from), reference), resolve(this.root, reference)], reference)
  }

  /** The first of the paths that is a file. `reference` is how the user wrote it. */
  firstOf(paths: readonly string[], reference: string): string {
    for (const path of paths) {
      this.lookedAt.add(path)
      if (isFile(path)) return path
    }
    const places = listed([...new Set(paths)].map((path) => displayPath(path, this.root)))
    throw new ScriptError(`Cannot find the file ${quote(reference)}. Looked for ${places}.`)
  }
}
