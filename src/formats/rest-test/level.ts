import { dirname, resolve } from 'node:path'
import { boolean, type FormatContext, type Node, string } from '../kit.ts'
import { type Definition, environmentAtLoad } from './environment.ts'
import { anyMap, optional, required, word, wordOf, wordsIn } from './members.ts'
import { compileTemplate, type Template } from './template.ts'

/** What a plan gives to its suites, and a suite to its cases. */
export interface Level {
  readonly name: string
  readonly skip: string | undefined
  /** The plan's first. */
  readonly definitions: readonly Definition[]
  /** By the name in lower case. */
  readonly headers: ReadonlyMap<string, readonly [name: string, value: Template]>
  readonly apiPrefix: Template | undefined
  readonly dataDir: Template | undefined
  /** Where the file is. */
  readonly folder: string
}

export function readLevel(tree: Node, outer: Level | undefined, context: FormatContext): Level {
  const name = wordOf(required(tree, 'name', word))
  const global = optional(tree, 'global', anyMap)
  context.findSecrets(global)
  const headers = new Map(outer?.headers)
  for (const [header, value] of wordsIn(global, 'headers'))
    headers.set(header.toLowerCase(), [header, compileTemplate(wordOf(value), value)])
  const templateAt = (key: string): Template | undefined => {
    const node = optional(global, key, string)
    return node?.value ? compileTemplate(node.value, node) : undefined
  }
  return {
    name,
    skip: outer?.skip ?? (isEnabled(tree) ? undefined : `"${name}" is not enabled`),
    definitions: [...(outer?.definitions ?? []), ...readDefinitions(tree, context)],
    headers,
    apiPrefix: templateAt('apiPrefix') ?? outer?.apiPrefix,
    dataDir: templateAt('dataDir'),
    folder: dirname(tree.at.file.location),
  }
}

export function isEnabled(node: Node): boolean {
  return optional(node, 'enabled', boolean)?.value ?? true
}

export function readDefinitions(node: Node, context: FormatContext): Definition[] {
  context.findSecrets(node.members?.get('environment'))
  return wordsIn(node, 'environment').map(([name, value]) => [name, wordOf(value)])
}

/** Worked out on loading, since suites are found there and watch mode must know the files. */
export function dataFolder({ folder, dataDir, definitions }: Level, context: FormatContext): string {
  const env = environmentAtLoad(definitions, context)
  return resolve(folder, dataDir?.text({ env, ctx: new Map() }) ?? '.')
}
