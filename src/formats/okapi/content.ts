import { isUtf8 } from 'node:buffer'
import { dirname, resolve } from 'node:path'
import {
  atPosition,
  type FormatContext,
  named,
  type Node,
  positionOf,
  readBytes,
  readNode,
  string,
} from '../kit.ts'

type Kind = 'payload' | 'expected'

const CONTENT = named('text, such as "{\\"id\\": 1}" or "@file"', string)

/** What is written in place, or the bytes of the file that it names. */
export function readContent(
  node: Node,
  kind: Kind,
  name: string,
  format: FormatContext,
): string | Uint8Array {
  const written = readNode(CONTENT, node)
  if (!written.startsWith('@')) return written
  const folder = dirname(node.at.file.location)
  const names = written === '@file' ? usualNames(kind, name) : [written.slice(1)]
  const paths = names.map((each) => resolve(folder, each))
  const bytes = atPosition(positionOf(node), () => readBytes(format.finder.firstOf(paths, written)))
  if (isUtf8(bytes)) format.findSecrets({ value: new TextDecoder().decode(bytes), at: node.at })
  return bytes
}

function usualNames(kind: Kind, name: string): string[] {
  return [name.toLowerCase(), name].flatMap((each) => [`${each}.${kind}.json`, `${kind}/${each}.json`])
}
