import { parseJsonTree } from './parse-json-tree.ts'
import { parseYamlTree } from './parse-yaml-tree.ts'
import type { SourceFile } from './position.ts'
import type { Node } from './tree.ts'

export function isYaml(location: string): boolean {
  return /\.ya?ml(?:\?.*)?$/i.test(location)
}

/** A script, or a file that one names: YAML if it is named so, else JSON. */
export function parseTree(file: SourceFile): Node {
  return isYaml(file.location) ? parseYamlTree(file, { hasPlaceholders: true }) : parseJsonTree(file)
}
