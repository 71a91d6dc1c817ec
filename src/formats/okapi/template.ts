import {
  atPosition,
  errorAt,
  escapeRegex,
  type Node,
  type Path,
  pathText,
  percentEncode,
  positionOf,
  quote,
} from '../kit.ts'

/** `${env:NAME}`, which has no path, or `${name.path}`. */
export interface Placeholder {
  readonly source: string
  readonly name: string
  readonly path: Path | undefined
}

export interface Template {
  readonly node: Node
  readonly parts: readonly (string | Placeholder)[]
}

export type Resolver = (placeholder: Placeholder) => string

/** Spells a value for the place where it goes, after the text so far. */
type Spelling = (value: string, placeholder: Placeholder, before: string) => string

export function parseTemplate(written: string, node: Node): Template {
  const parts = written
    .split(/(\$\{[^{}]*\})/)
    .map((piece, index) => (index % 2 === 0 ? piece : parsePlaceholder(piece, node)))
  return { node, parts: parts.filter((part) => part !== '') }
}

function parsePlaceholder(source: string, node: Node): Placeholder {
  const inner = source.slice(2, -1)
  if (inner.startsWith('env:')) return { source, name: inner.slice('env:'.length), path: undefined }
  const [, name, steps = ''] = /^([^.[\]]+)((?:\.[^.[\]]+|\[\d+\])*)$/.exec(inner) ?? []
  if (name === undefined) {
    throw errorAt(node, `Cannot read ${quote(source)}. Write \${env:NAME}, or \${test.key.list[0]}.`)
  }
  const path = [...steps.matchAll(/\.([^.[]+)|\[(\d+)\]/g)].map(([, key, index]) => key ?? Number(index))
  return { source, name, path }
}

/** In one pass, so that what is inserted is never read as a placeholder. */
export function fill(
  { node, parts }: Template,
  resolve: Resolver,
  spell: Spelling = (value) => value,
): string {
  return atPosition(positionOf(node), () =>
    parts.reduce<string>(
      (before, part) => before + (typeof part === 'string' ? part : spell(resolve(part), part, before)),
      '',
    ),
  )
}

/** The author's quotes decide the type, and a captured quote cannot close them. */
export const inJson: Spelling = (value, { path }, before) => {
  const escaped = JSON.stringify(value).slice(1, -1)
  if (!path || escaped === value || !/^\s*[[{"]/.test(before)) return value
  const isInString = before.replace(/\\./gs, '').split('"').length % 2 === 0
  return isInString ? escaped : value
}

export const inPattern: Spelling = escapeRegex

/** A captured link continues the URL. Anything else that was captured is data. */
export const inUrl: Spelling = (value, { path, source }, before) => {
  if (!path || before === '') return value
  if (before.includes('?')) return /[?&]$/.test(before) && value.includes('=') ? value : percentEncode(value)
  return /^[/?]/.test(value) && !before.endsWith('/') ? value : pathText(value, source)
}
