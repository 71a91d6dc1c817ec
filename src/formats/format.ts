import type { Scope } from '../expression/scope.ts'
import type { Item } from '../script/plan.ts'
import type { FileFinder } from '../source/file-finder.ts'
import type { JsonObject } from '../source/json.ts'
import type { SourceFile } from '../source/position.ts'
import type { Node } from '../source/tree.ts'
import type { FormatOptions } from './settings.ts'

/** Another tool's test file. `tree` is missing when it is not valid JSON or YAML as it stands. */
export interface ForeignFile {
  readonly file: SourceFile
  readonly tree: Node | undefined
}

export interface FormatContext {
  /** Knows the project root. Every file that a front end reads goes in its `lookedAt`, for watch mode. */
  readonly finder: FileFinder
  readonly options: FormatOptions
  /** The `vars` option. At run time the variables have them too. */
  readonly vars: JsonObject
  readonly environment: Scope['environment']
  /** Origins that text may be included from. */
  readonly allowRemote: readonly string[]
  /** Masks, from now on, the literal values in a part of a file whose keys are named like secrets. */
  readonly findSecrets: (node: Node | undefined) => void
}

/**
 * A front end: the default export of a format's folder. It turns a file into tests, and sends nothing.
 * It gives the same titles each time, and throws a positioned `ScriptError` for a malformed file.
 */
export type FrontEnd = (source: ForeignFile, context: FormatContext) => Item[]
