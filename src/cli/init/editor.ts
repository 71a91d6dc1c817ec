// VS Code's setting for the schema of scripts.
import { findNodeAtLocation, type Node, type ParseError, parseTree } from 'jsonc-parser'
import { isFile } from '../../core/files.ts'
import type { SourceFile } from '../../core/syntax/position.ts'
import { indentedList } from '../command.ts'
import type { Project } from './project.ts'
import type { Change } from './runner.ts'
import { append, CannotEdit, insert, layoutOf } from './text.ts'

const FILE = '.vscode/settings.json'
const KEY = 'json.schemas'

/** Returns `undefined` if the setting is there already. */
export function schemaSetting(project: Project): Change | undefined {
  const folder = project.nameOf(project.findPackage('callsheet') ?? 'node_modules/callsheet')
  const url = `${folder.startsWith('.') ? '' : './'}${folder}/schema.json`
  const entry = `{ "fileMatch": ["*.test.json", "!tsconfig*"], "url": ${JSON.stringify(url)} }`
  const summary = 'completion for scripts in VS Code'
  try {
    if (isFile(project.path('.vscode'))) throw new CannotEdit('.vscode is not a folder.')
    if (!project.has(FILE))
      return { kind: 'create', file: FILE, text: withEntry('', undefined, entry), summary }
    if (/^(?!\s*\/\/).*callsheet\/schema\.json"/m.test(project.read(FILE))) return undefined
    const file = project.readForEdit(FILE)
    return { kind: 'edit', file: FILE, text: withEntry(file.text, parseSettings(file), entry), summary }
  } catch (problem) {
    if (!(problem instanceof CannotEdit)) throw problem
    const instructions = indentedList(`For ${summary}, add this setting:`, [`"${KEY}": [${entry}]`])
    return { kind: 'manual', file: FILE, problem, instructions }
  }
}

/** Returns `undefined` for a file that is empty, or has only comments. */
function parseSettings(file: SourceFile): Node | undefined {
  const errors: ParseError[] = []
  const options = { allowTrailingComma: true, allowEmptyContent: true }
  const settings = parseTree(file.text.replace(/^\uFEFF/, ' '), errors, options)
  const problem = (reason: string, { offset }: { offset: number }): CannotEdit =>
    new CannotEdit(reason, { file, offset })
  if (errors[0]) throw problem('It is not valid JSON.', errors[0])
  if (settings && settings.type !== 'object') throw problem('It is not an object.', settings)
  const [first, second] =
    settings?.children?.flatMap(({ children: [key, value] = [] }) => (key?.value === KEY && value) || []) ??
    []
  if (second) throw problem(`It has "${KEY}" twice.`, second)
  if (first && first.type !== 'array') throw problem(`Its "${KEY}" is not an array.`, first)
  return settings
}

/** The library's `modify` would reformat the lines around the edit, and move a comment to the new member. */
function withEntry(text: string, settings: Node | undefined, entry: string): string {
  const { indent } = layoutOf(text)
  const member = `"${KEY}": [\n${indent}${entry}\n]`
  if (!settings) {
    const gap = /[^\n\uFEFF]$/.test(text) ? '\n' : ''
    return insert(text, [[text.length, `${gap}{${`\n${member}`.replaceAll('\n', `\n${indent}`)}\n}\n`]])
  }
  const schemas = findNodeAtLocation(settings, [KEY])
  const list = schemas ?? settings
  const last = list.children?.at(-1)
  const spanOf = ({ offset, length }: Node): { start: number; end: number } => ({
    start: offset,
    end: offset + length,
  })
  return insert(text, append(text, spanOf(list), last && spanOf(last), schemas ? entry : member))
}
