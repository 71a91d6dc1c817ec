import { pathToFileURL } from 'node:url'
import { isJsonType, mediaType } from '../../http/headers.ts'
import { expectThat } from '../../report/expectations.ts'
import { requireContent } from '../../run/remote.ts'
import { requireConstraint } from '../../schema/constraints.ts'
import { compileSchema, describeViolations, type SchemaDocument } from '../../schema/json-schema.ts'
import type { Action } from '../../script/plan.ts'
import type { Context } from '../../script/plugin.ts'
import { positioned, ScriptError } from '../../source/errors.ts'
import type { FileFinder } from '../../source/file-finder.ts'
import { readScriptFile, toSourceFile } from '../../source/files.ts'
import type { Json } from '../../source/json.ts'
import { parseTree } from '../../source/parse-tree.ts'
import { headOf, type Node } from '../../source/tree.ts'
import { action } from '../build.ts'
import { cleanUrl } from './request.ts'

export function expectInlineSchema(node: Node): Action<void> {
  return expectSchema(node, () => ({ schema: node.value }))
}

export function expectSchemaFile(node: Node, finder: FileFinder): Action<void> {
  const document = positioned(headOf(node), () => {
    const path = finder.find(String(node.value), node.at.file.location)
    return { schema: parseTree(readScriptFile(path)).value, url: pathToFileURL(path).href }
  })
  return expectSchema(node, () => document)
}

export function expectSchemaAtUrl(node: Node): Action<void> {
  return expectSchema(node, async ({ send }) => {
    const response = await send({ url: cleanUrl(String(node.value)) })
    requireContent(response.url, response)
    return { schema: response.json(), url: response.url }
  })
}

function expectSchema(
  node: Node,
  documentOf: (context: Context) => SchemaDocument | Promise<SchemaDocument>,
): Action<void> {
  return action(node, async (context) => {
    const { response, expect } = context
    const type = mediaType(response.headers.get('content-type'))
    if (!isJsonType(type))
      throw new ScriptError(`A schema needs a JSON body, but the Content-Type is ${type || 'missing'}.`)
    const document = await documentOf(context)
    const violationsOf = await compileSchema(document, (location) => readReferenced(location, context))
    requireConstraint(document.schema)
    const violations = violationsOf(response.json())
    const explain = (): string => `The body does not fit the schema:\n${describeViolations(violations)}`
    expectThat(expect, violations.length === 0, explain)
  })
}

/** From the bytes, since `json()` would fill the placeholders of native scripts. */
async function readReferenced(location: string, { read }: Context): Promise<Json> {
  const resource = await read(`@${location.replaceAll('{', '{U+007B}')}`)
  return resource.isData ? resource.json() : parseTree(toSourceFile(resource.location, resource.bytes)).value
}
