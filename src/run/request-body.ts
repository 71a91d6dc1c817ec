import { Buffer } from 'node:buffer'
import { isUint8Array } from 'node:util/types'
import type { Scope } from '../expression/scope.ts'
import { mediaType, withHeader } from '../http/headers.ts'
import type { HttpRequest } from '../http/messages.ts'
import type { Call } from '../script/plan.ts'
import { ScriptError } from '../source/errors.ts'
import { propertyOf } from '../source/reflect.ts'
import type { Node } from '../source/tree.ts'
import { describeValue, preview, quote } from '../source/wording.ts'
import { impliedBodyForm, namedBodyForm } from './body-form.ts'
import { invoke } from './invoke.ts'
import type { StepState } from './step-state.ts'

export async function addBody(
  request: HttpRequest,
  call: Call,
  body: Node,
  state: StepState,
  scope: Scope,
): Promise<HttpRequest> {
  const { registry } = state.session
  const named = namedBodyForm(body, registry)
  if (named?.definition.name === 'text') {
    state.notes.add(
      `The body was sent as plain text. To send ${preview(body.value, 40)} as JSON, wrap it: {"json": …}.`,
    )
  }
  const form = named ?? impliedBodyForm(body, registry, scope)
  const made: unknown = await invoke(form, state, { scope, unbound: 'keep' })
  const [content, contentType] = [propertyOf(made, 'content'), propertyOf(made, 'contentType')]
  if (!(typeof content === 'string' || isUint8Array(content)) || typeof contentType !== 'string') {
    throw new ScriptError(
      `${quote(form.definition.name)} must return { content, contentType }, but gave ${describeValue(made)}.`,
      body,
    )
  }

  const own = request.headers.get('content-type')
  const isRemoved =
    own === undefined && call.headers.some(({ name }) => name.toLowerCase() === 'content-type')
  const type = own === undefined ? contentType : withBoundary(own, contentType)
  const headers =
    isRemoved || type === own ? request.headers : withHeader(request.headers, 'Content-Type', type)
  return { ...request, headers, body: typeof content === 'string' ? Buffer.from(content) : content }
}

/** Nobody can write the boundary by hand, and an inherited `application/json` cannot describe parts. */
function withBoundary(own: string, made: string): string {
  const boundary = /; boundary=.*/.exec(made)?.[0]
  if (boundary === undefined) return own
  return mediaType(own).startsWith('multipart/') ? own.replace(/;\s*boundary=[^;]*/i, '') + boundary : made
}
