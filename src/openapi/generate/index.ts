import { groupBy, UniqueNames } from '../../core/collections.ts'
import { stringifyJson } from '../../core/json/convert.ts'
import { isContainer, isObject, type Json, type JsonObject } from '../../core/json/value.ts'
import type { OpenApiDocument } from '../document.ts'
import { type Operation, operationsOf } from '../operations.ts'
import { findSignIn } from './authentication.ts'
import type { Write } from './layout.ts'
import { fileNameFor } from './names.ts'
import { negativeScript } from './negative.ts'
import { SAMPLE_FILE } from './request.ts'
import { Resources } from './resources.ts'
import { Scenario } from './scenario.ts'
import { stepToJson } from './step.ts'
import { rankVariables, type Variable } from './variables.ts'

const WIDTH = 100

interface Generated {
  /** The content of each file, by file name. */
  readonly files: Map<string, string>
  readonly operations: number
  /** How many of the operations became tests that are skipped whichever variables are set. */
  readonly skipped: number
  /** Those that the user must set, most useful first. */
  readonly variables: readonly Variable[]
  /** The path that the base URL must end with. It is empty if the scripts' URLs are whole paths. */
  readonly basePath: string
}

/** Generates the scripts for each tag. It sends no requests, and the same document always produces the same files. */
export function generateScripts(document: OpenApiDocument, { negative = false } = {}): Generated {
  const operations = operationsOf(document)
  const resources = new Resources(operations)
  const signIn = findSignIn(operations)
  const names = new UniqueNames()
  const files = new Map<string, string>()
  const steps = [...groupBy(operations, tagOf)].flatMap(([tag, tagged]) => {
    const scenario = new Scenario(tagged, resources, signIn)
    const addFile = (name: string, writeScript: (write: Write) => JsonObject[]): void => {
      const used = new Set<string | undefined>()
      let uploadsSample = false
      const script = writeScript((step) => {
        used.add(step.template)
        uploadsSample ||= step.uploadsSample === true
        return stepToJson(step)
      })
      if (script.length > 0)
        files.set(name, `${formatJson([...scenario.authentication.templatesOf(used), ...script])}\n`)
      if (uploadsSample) files.set(SAMPLE_FILE.name, SAMPLE_FILE.text)
    }
    const stem = names.take(fileNameFor(tag))
    addFile(`${stem}.test.json`, (write) => scenario.toJson(write))
    if (negative) addFile(`${stem}.negative.test.json`, (write) => negativeScript(scenario, write))
    return scenario.steps
  })
  const live = steps.filter(({ isSkipped }) => !isSkipped)
  return {
    files,
    operations: operations.length,
    skipped: steps.length - live.length,
    variables: rankVariables(live.map(({ requiredVariables }) => requiredVariables)),
    basePath: basePathOf(operations),
  }
}

/** With a global prefix, NestJS writes it into each path, and a server's URL may well repeat it. */
function basePathOf(operations: readonly Operation[]): string {
  const base = operations[0]?.basePaths[0] ?? ''
  const repeating = operations.filter(({ path }) => `${path}/`.startsWith(`${base}/`))
  return repeating.length > operations.length / 2 ? '' : base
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
