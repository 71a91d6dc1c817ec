import { isRootOf } from '../../core/engine/variables.ts'
import { escapeRegex } from '../../core/regex.ts'
import { fillParts } from '../placeholders/fill.ts'
import { parsePlaceholders } from '../placeholders/parse.ts'

/** The variables that may be bound at one point of a script. In case of doubt, a name counts as bound. */
export class BoundNames {
  readonly #outer: BoundNames | undefined
  readonly #names = new Set<string>()
  /** For names that have placeholders in them. */
  readonly #patterns: RegExp[] = []
  #isOpen = false

  constructor(outer?: BoundNames) {
    this.#outer = outer
  }

  add(written: string): void {
    if (!written.includes('{')) return void this.#names.add(written)
    try {
      const parts = parsePlaceholders(written).map((part) =>
        typeof part === 'string' ? escapeRegex(part) : part,
      )
      this.#patterns.push(new RegExp(`^${fillParts(parts, () => '.*')}(?:[.[]|$)`))
    } catch {
      // The placeholder is reported where it is inspected.
    }
  }

  /** An outer binding of the name stays. */
  delete(name: string): void {
    this.#names.delete(name)
  }

  /** Something that cannot be read without running it, such as a plugin, may have bound any name. */
  addAnything(): void {
    this.#isOpen = true
  }

  /** `reference` is a name, or a path that starts with one. */
  has(reference: string): boolean {
    if (this.#isOpen || this.#names.has(reference) || this.#outer?.has(reference)) return true
    return (
      [...this.#names].some((name) => isRootOf(name, reference)) ||
      this.#patterns.some((pattern) => pattern.test(reference))
    )
  }

  /** Whether a step may have saved a response to this file. Its binder names the file as it would a variable. */
  hasFile(reference: string): boolean {
    const baseName = (path: string): string => path.replace(/^@|.*[/\\]/g, '')
    return (
      this.has(reference) ||
      this.names().some((name) => name[0] === '@' && baseName(name) === baseName(reference))
    )
  }

  names(): string[] {
    return [...(this.#outer?.names() ?? []), ...this.#names]
  }
}
