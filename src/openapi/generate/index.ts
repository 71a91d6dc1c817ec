import { groupBy, UniqueNames } from '../../core/collections.ts'
import { stringifyJson } from '../../core/json/convert.ts'
import { isContainer, isObject, type Json } from '../../core/json/value.ts'
import type { OpenApiDocument } from '../document.ts'
import { type Operation, operationsOf } from '../operations.ts'
import { findSignIn } from './authentication.ts'
import { fileNameFor } from './names.ts'
import { SAMPLE_FILE } from './request.ts'
import { Resources } from './resources.ts'
import { Scenario } from './scenario.ts'
import { stepToJson } from './step.ts'

const WIDTH = 100

interface Generated {
  /** The content of each file, by file name. */
  readonly files: Map<string, string>
  readonly operations: number
  /** How many of the operations became skipped tests. */
  readonly skipped: number
}

/** Generates one script per tag. It sends no requests, and the same document always produces the same files. */
export function generateScripts(document: OpenApiDocument): Generated {
  const operations = operationsOf(document)
  const resources = new Resources(operations)
  const signIn = findSignIn(operations)
  const names = new UniqueNames()
  const files = new Map<string, string>()
  let skipped = 0
  for (const [tag, tagged] of groupBy(operations, tagOf)) {
    const { templates, steps } = new Scenario(resources, signIn).write(tagged)
    const script = formatJson([...templates, ...steps.map(stepToJson)])
    files.set(`${names.take(fileNameFor(tag))}.test.json`, `${script}\n`)
    if (steps.some(({ uploadsSample }) => uploadsSample)) files.set(SAMPLE_FILE.name, SAMPLE_FILE.text)
    skipped += steps.filter(({ isSkipped }) => isSkipped).length
  }
  return { files, operations: operations.length, skipped }
}

/** The operation's first tag, or else the first path segment that is not a prefix such as `/api/v2`. */
function tagOf({ document, node, path }: Operation): string {
  const segment = path.split(/[/?#]/).find((each) => !/^(?:api|v[\d.]+|)$|\{/i.test(each))
  return String(document.items('tags', node)[0]?.value ?? segment ?? 'api')
}

/** Formats JSON as a person would: a value stays on one line if it is short enough. */
function formatJson(value: Json, indent = '', keyWidth = 0): string {
  const line = onOneLine(value)
  const isShort = indent !== '' && indent.length + keyWidth + line.length < WIDTH
  if (isShort || !isContainer(value) || line.length === 2) return line
  const inner = `${indent}  `
  const parts = Array.isArray(value)
    ? value.map((item) => formatJson(item, inner))
    : Object.entries(value).map(([key, item]) => label(key) + formatJson(item, inner, label(key).length))
  const [open, close] = Array.isArray(value) ? '[]' : '{}'
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`
}

function onOneLine(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(onOneLine).join(', ')}]`
  if (!isObject(value)) return stringifyJson(value)
  const properties = Object.entries(value).map(([key, item]) => label(key) + onOneLine(item))
  return properties.length === 0 ? '{}' : `{ ${properties.join(', ')} }`
}

function label(key: string): string {
  return `${JSON.stringify(key)}: `
}
