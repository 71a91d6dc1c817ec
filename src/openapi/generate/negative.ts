// Writes the negative cases of one tag, so that they are independent and leave nothing behind.
import { isObject, type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import { responsesOf } from '../operations.ts'
import { type Case, casesOf, expecting, notFoundStatuses } from './cases.ts'
import { chainOf, cleanupsOf, Layout, type Write } from './layout.ts'
import type { Scenario } from './scenario.ts'
import { toExpression } from './signature.ts'
import { asPreparation, attempt, type Binding, isSet, type Step } from './step.ts'

/** Few documents list every 4xx, and the valid requests have their own file, in which the contract applies. */
const NO_CONTRACT = { name: 'implicit.template', openapi: false }

const DELETED = '2..|404|410'
const CLEANUP_TITLE = 'clean up, if it was accepted'

export function negativeScript(scenario: Scenario, write: Write): JsonObject[] {
  const layout = new Layout((step) => write(asPreparation(step)))
  for (const valid of scenario.steps.filter(({ isSkipped }) => !isSkipped)) {
    const cases = casesOf(valid, scenario)
    const gone = attempt(() => readAfterDelete(valid, scenario))
    const cleanup =
      valid.operation === scenario.signIn?.signUp && valid.cleanup?.template ? undefined : valid.cleanup
    const undo = scenario.steps.find((each) => each.undoes === valid && !each.isSkipped)
    const needs = [...valid.needs, ...(undo?.needs ?? []), ...(cleanup?.needs ?? []), ...(gone?.needs ?? [])]
    const chain = chainOf(needs.filter((each) => each !== valid))
    // A case that is accepted may delete or rename its record, so each then gets one of its own.
    const consumed = valid.isCleanup || valid.renames ? valid.subject?.creator : undefined
    const shared = consumed && !isSignUp(consumed, scenario) ? chain.slice(0, chain.indexOf(consumed)) : chain
    const own = chain.slice(shared.length)
    const cleanups = cleanupsOf(chain).filter((each) => !cleanupsOf(shared).includes(each))

    const scripts = cases.map((each) => {
      const steps =
        undo?.url === each.step.url ? withUndo(each.step, undo) : withCleanup(each.step, cleanup, scenario)
      const needsRecord = each.step.subject !== undefined || own.length > 1
      if (!needsRecord && consumed) for (const step of steps) step.needs = without(step.needs, own)
      return groupOf(
        each,
        needsRecord ? [...own.map(asPreparation), ...steps, ...cleanups.map(tolerant)] : steps,
        write,
      )
    })
    if (gone && own.length > 0) {
      const steps = [
        ...[...own, valid].map(asPreparation),
        gone,
        ...cleanups.filter((each) => each !== valid).map(tolerant),
      ]
      scripts.push({ name: 'a read after the delete', scripts: steps.map(write) })
    }
    if (valid.undoes && scripts.length > 0) scripts.push(write(expecting(valid, valid.title, DELETED)))
    if (scripts.length > 0) layout.add(shared, { name: valid.title, scripts })
  }
  const script = layout.toJson()
  return script.length > 0 ? [NO_CONTRACT, ...script] : []
}

function isSignUp({ operation }: Step, { signIn }: Scenario): boolean {
  return operation === signIn?.signUp
}

function without(steps: ReadonlySet<Step>, others: readonly Step[]): Set<Step> {
  return new Set([...steps].filter((each) => !others.includes(each)))
}

/** Rows are independent of each other and of the steps after them, as groups are. */
function groupOf({ step: { title }, rows }: Case, steps: readonly Step[], write: Write): JsonObject {
  const scripts = steps.map(write)
  const [only, other] = scripts
  if (!rows) return { name: title.replace(/^(?:rejects|refuses|does not (?:find|crash on)) /, ''), scripts }
  if (only && !other) return { name: title, each: [...rows], ...only }
  const name = title.startsWith('rejects') ? '{case}' : 'null for {case}'
  return { name, each: [...rows], scripts: scripts.map((each) => withoutRowTitle(each, title)) }
}

/** Only the title of the group that has the rows is filled. */
function withoutRowTitle(script: JsonObject, title: string): JsonObject {
  if (script.name !== title) return script
  return { ...script, name: title.startsWith('rejects') ? 'is rejected' : 'does not crash' }
}

/** The case may have deleted the record, and has then failed already. */
function tolerant(cleanup: Step): Step {
  return expecting(cleanup, cleanup.title, DELETED, { isCleanup: true })
}

/** The case without the bindings that need a success, and the step that deletes what it may wrongly create. */
function withCleanup(step: Step, cleanup: Step | undefined, { resources, ids }: Scenario): Step[] {
  const bare = step.with({ bindings: step.renames ? step.bindings : new Map() })
  const resource = resources.createdBy(step.operation)
  if (!cleanup || !resource?.creation) return [bare]

  const variable = ids.variableOf(resource)
  const { idFrom, idPath = [] } = resource.creation
  const id = {
    response: toExpression(idPath, 'responseBody'),
    location: `responseHeaders.location.split(/[?#]/)[0].split('/').filter(part => part != '')[-1]`,
    body: sentId(cleanup.subject?.creator.body, variable),
    url: variable,
  }[idFrom]
  if (id === undefined) return [bare]
  bare.bindings = new Map([[variable, ['javascript', `responseStatus < 300 ? ${id} : ''`]]])
  const needs = new Set([...cleanup.needs].map((each) => (each.operation === step.operation ? bare : each)))
  return [bare, asPreparation(cleanup).with({ title: CLEANUP_TITLE, condition: isSet(variable), needs })]
}

/** The same for something without an id, such as `/avatar`. */
function withUndo(step: Step, undo: Step): Step[] {
  const binding: Binding = ['javascript', "responseStatus < 300 ? responseStatus : ''"]
  const bare = step.with({ bindings: new Map([['acceptedWith', binding]]) })
  const needs = new Set([...undo.needs].map((each) => (each === undo.undoes ? bare : each)))
  return [bare, tolerant(undo).with({ title: CLEANUP_TITLE, condition: isSet('acceptedWith'), needs })]
}

/** The expression for the id that a case has sent, which may be the very field that it changes. */
function sentId(valid: Json | undefined, variable: string): string | undefined {
  const form = memberOf(valid, 'form')
  const fields = [form, memberOf(valid, 'json'), valid].find(isObject) ?? {}
  const key = Object.keys(fields).find(
    (each) => fields[each] === `{${variable}}` || fields[each] === `{@${variable}@}`,
  )
  if (key === undefined) return undefined
  const body = fields === form ? 'Object.fromEntries(new URLSearchParams(requestBody))' : 'requestBody'
  return `(${toExpression([key], body)} ?? '')`
}

function readAfterDelete(deletion: Step, scenario: Scenario): Step | undefined {
  const { operation, isCleanup } = deletion
  const reading = isCleanup ? scenario.resources.at(operation.path)?.reading : undefined
  // After a 202, the record may stay for a while.
  if (!reading || responsesOf(operation).has('202')) return undefined
  const read = scenario.stepFor(reading)
  if (read.isSkipped || read.url !== deletion.url) return undefined
  return expecting(read, 'is gone', notFoundStatuses(read), { bindings: new Map() })
}
