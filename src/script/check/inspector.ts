// Finds the mistakes in one part of a step that a run would find only when it got there.
import { ScriptError, type Warning, withPosition } from '../../core/errors.ts'
import { type FileFinder, parseTree, readScriptFile, readTextFile } from '../../core/files.ts'
import { isUrl } from '../../core/paths.ts'
import type { Position } from '../../core/syntax/position.ts'
import { itemsOf, type Node, nodeAt, positionOf } from '../../core/syntax/tree.ts'
import { didYouMean, unknownName } from '../../core/wording.ts'
import { fileWarnings } from '../lint/warnings.ts'
import type { Unbound } from '../placeholders/fill.ts'
import { isName, lonePlaceholder, parsePlaceholders, type Placeholder } from '../placeholders/parse.ts'
import type { BoundNames } from './bound-names.ts'
import { usesOf } from './expression-uses.ts'

/** What is the same for every step of a script. */
export interface Surroundings {
  readonly finder: FileFinder
  /** The names of the plugins' functions, or `undefined` if they are not known. */
  readonly functions: ReadonlySet<string> | undefined
  readonly report: (error: unknown) => void
  readonly warn: (warning: Warning) => void
  /** Takes a check that is still running. */
  readonly waitFor: (check: Promise<void>) => void
}

/** Each method takes a part of a step, and reports what is wrong with it. */
export class Inspector {
  readonly surroundings: Surroundings
  readonly #bound: BoundNames
  readonly #onUnbound: (reference: string, at: Position) => void

  constructor(
    surroundings: Surroundings,
    bound: BoundNames,
    onUnbound: (reference: string, at: Position) => void,
  ) {
    this.surroundings = surroundings
    this.#bound = bound
    this.#onUnbound = onUnbound
  }

  /** Reports what `work` throws, at the node or at the path inside it that the error gives. */
  attempt<Result>(node: Node, work: () => Result): Result | undefined {
    try {
      return work()
    } catch (error) {
      const path = error instanceof ScriptError ? error.path : []
      this.surroundings.report(withPosition(error, positionOf(nodeAt(node, path))))
      return undefined
    }
  }

  variable(reference: string, node: Node): void {
    if (!this.#bound.has(reference)) this.#onUnbound(reference, positionOf(node))
  }

  /** The step tests whether the variable is bound, so it may come from outside, and may be used after that test. */
  optional(reference: string): void {
    this.#bound.add(reference)
  }

  /** The placeholders in every string and key. */
  value(node: Node, unbound: Unbound = 'keep'): void {
    if (typeof node.value === 'string') this.text(node.value, node, unbound)
    for (const item of node.items ?? []) this.value(item, unbound)
    for (const [key, member] of node.members ?? []) {
      this.text(key, member, unbound)
      this.value(member, unbound)
    }
  }

  text(text: string, node: Node, unbound: Unbound | 'regex' = 'keep'): void {
    if (!text.includes('{')) return
    const parts = this.attempt(node, () => parsePlaceholders(text)) ?? []
    const isRequired = unbound === 'fail' || (unbound === 'keep' && lonePlaceholder(parts) !== undefined)
    for (const [index, part] of parts.entries()) {
      const before = parts[index - 1]
      // The braces of `\p{Lu}` belong to a regex.
      if (typeof part === 'string' || (typeof before === 'string' && /\\[pPu]$/.test(before))) continue
      this.#placeholder(part, node, isRequired)
    }
  }

  #placeholder(placeholder: Placeholder, node: Node, isRequired: boolean): void {
    if (placeholder.kind === 'expression') return this.expression(placeholder.expression, node)
    // The environment of a run may well differ from this one.
    if (placeholder.kind === 'environment') return
    const { name, source } = placeholder
    if (placeholder.kind === 'variable' && placeholder.fallback) return this.optional(name)
    if (isRequired || placeholder.kind === 'typed') return this.variable(name, node)

    const suggestion = this.#bound.has(name) ? '' : didYouMean(name, this.#bound.names())
    if (!suggestion) return
    const message = `${source} stays as written, since no such variable is bound.${suggestion} For a literal brace, write {U+007B}.`
    this.surroundings.warn({ code: 'unbound-placeholder', message, at: positionOf(node) })
  }

  /** With `isValidated`, loading has already reported a syntax error. */
  expression(source: string, node: Node, isValidated = false): void {
    const { functions, report } = this.surroundings
    const uses = isValidated ? tryUsesOf(source) : (this.attempt(node, () => usesOf(source)) ?? [])
    for (const { kind, text, line } of uses) {
      const place = nodeAt(node, [line])
      if (kind === 'text' || kind === 'regex') this.text(text, place, kind === 'text' ? 'keep' : kind)
      else if (!functions || functions.has(text)) continue
      else if (kind === 'function')
        report(
          new ScriptError(unknownName(kind, text, functions), { code: 'UNKNOWN_KEY', at: positionOf(place) }),
        )
      // `user.name` may be one variable.
      else if (!this.#bound.names().some((name) => name.startsWith(`${text}.`))) this.variable(text, place)
    }
  }

  /** An expression, its lines, or `"@file"`. */
  code(node: Node): void {
    if (!isFileReference(node)) {
      const lines = itemsOf(node).map(({ value }) => String(value))
      return this.expression(lines.join('\n'), node, true)
    }
    const path = this.file(node)
    const source = path && this.attempt(node, () => readTextFile(path))
    if (source !== undefined) this.expression(source, node)
  }

  /** A variable, or else an expression. */
  source(node: Node): void {
    const text = String(node.value)
    if (isName(text)) this.variable(text, node)
    else if (!this.#bound.has(text)) this.expression(text, node)
  }

  /** A value, or `"@file"`. */
  content(node: Node): void {
    if (isFileReference(node)) this.file(node)
    else this.value(node)
  }

  /** A value, or `"@file"` of JSON. Returns the value, if it can be known. */
  json(node: Node): Node | undefined {
    const tree = isFileReference(node) ? this.tree(node) : node
    if (tree) this.value(tree)
    return tree
  }

  /** Like `json`, but a bare word is a variable. */
  namedJson(node: Node): void {
    if (typeof node.value === 'string' && isName(node.value)) this.variable(node.value, node)
    else this.json(node)
  }

  /** The parsed content of the file that a reference names, if it can be known. */
  tree(reference: Node): Node | undefined {
    const path = this.file(reference)
    const tree =
      path === undefined ? undefined : this.attempt(reference, () => parseTree(readScriptFile(path)))
    for (const warning of tree ? fileWarnings(tree) : []) this.surroundings.warn(warning)
    return tree
  }

  /** The path of the local file that a reference names, unless only a run can tell. */
  file(reference: Node): string | undefined {
    const name = String(reference.value).replace(/^@/, '')
    this.text(name, reference, 'fail')
    if (name.includes('{') || isUrl(name) || this.#bound.hasFile(`@${name}`)) return undefined
    return this.attempt(reference, () => this.surroundings.finder.find(name, reference.at.file.location))
  }
}

export function isFileReference({ value }: Node): boolean {
  return typeof value === 'string' && value.startsWith('@')
}

function tryUsesOf(source: string): ReturnType<typeof usesOf> {
  try {
    return usesOf(source)
  } catch {
    return []
  }
}
