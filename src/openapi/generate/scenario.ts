import type { JsonObject } from '../../core/json/value.ts'
import type { Operation } from '../operations.ts'
import { Authentication, isLogout, OWN_ACCOUNT, type SignIn } from './authentication.ts'
import { Ids } from './ids.ts'
import { chainOf, Layout, type Write } from './layout.ts'
import { fillRequest } from './request.ts'
import { isSafe, type Resources } from './resources.ts'
import { asPreparation, Step } from './step.ts'

/** Builds the steps for one tag. Scripts share no state, so each also creates and deletes what it needs from others. */
export class Scenario {
  readonly resources: Resources
  readonly signIn: SignIn | undefined
  readonly authentication: Authentication
  readonly ids: Ids
  /** One for each operation of the tag, in the order of a run. */
  readonly steps: readonly Step[]
  readonly #started = new Map<Operation, Step>()
  /** A step that is started but not here yet is waiting for the current step. */
  readonly #written = new Set<Step>()

  constructor(operations: readonly Operation[], resources: Resources, signIn: SignIn | undefined) {
    this.resources = resources
    this.signIn = signIn
    this.authentication = new Authentication(signIn, (each) => this.#addStep(each))
    this.ids = new Ids(resources, this.authentication, (each) => this.#earlierStep(each))

    const logouts = operations.filter(isLogout)
    const deletions = operations.filter((each) => each.method === 'DELETE' && !isLogout(each))
    const work = operations.filter((each) => !logouts.includes(each) && !deletions.includes(each))
    const deepestFirst = deletions.toSorted((a, b) => b.path.split('/').length - a.path.split('/').length)
    this.steps = [...inRunOrder(work, resources), ...deepestFirst, ...logouts].map((each) =>
      this.#addStep(each),
    )
    this.#addCleanups()
    for (const step of this.steps) step.follows = this.#writerBefore(step)
  }

  /** The script that calls each operation with a valid request. */
  toJson(write: Write): JsonObject[] {
    // An operation from another tag is checked in its own file. Here, its breach would only hide this tag's tests.
    const own = new Set(this.steps.map(({ operation }) => operation))
    const layout = new Layout((step) =>
      write(
        own.has(step.operation) ? step : asPreparation(step).with({ keys: { ...step.keys, openapi: false } }),
      ),
    )
    for (const step of this.steps) {
      if (step.isSkipped) layout.addSkipped(chainOf(step.needs), step)
      else layout.add(chainOf(step.isCleanup ? step.needs : [...(step.follows ? [step.follows] : []), step]))
    }
    return layout.toJson()
  }

  /** The step for an operation of any tag, with cleanups for whatever it has to create. */
  stepFor(operation: Operation): Step {
    const step = this.#addStep(operation)
    this.#addCleanups()
    return step
  }

  #addCleanups(): void {
    // This also visits the steps that it adds.
    for (const step of this.#written) {
      const resource = this.resources.createdBy(step.operation)
      if (!resource?.deletion || !this.ids.creatorOf(resource)) continue
      const deletion = this.#addStep(resource.deletion)
      if (!deletion.isSkipped && deletion.needs.has(step))
        step.cleanup = Object.assign(deletion, { isCleanup: true })
    }
  }

  /** A GET sees more between the steps that create and delete something at its URL. */
  #writerBefore(step: Step): Step | undefined {
    const isNeeded = [...this.#written].some(({ needs }) => needs.has(step))
    if (step.operation.method !== 'GET' || step.isSkipped || isNeeded) return undefined
    const undone = this.steps.filter(
      ({ operation, isSkipped }) => operation.method === 'DELETE' && !isSkipped,
    )
    return this.steps.find(
      (other) =>
        other.url === step.url &&
        !step.needs.has(other) &&
        undone.some(({ needs }) => needs.has(other)) &&
        !isSafe(other.operation),
    )
  }

  /** Skips a DELETE unless the script has made what it removes. */
  #guardDeletion(step: Step): void {
    const { operation, ownParameters, segments, variables } = step
    const names = [...segments.keys()]
    const isItem = /\}\/?$/.test(operation.path)
    // Even below a record of ours, a value from elsewhere may name someone else's.
    const isOurs = ownParameters.has(names.at(-1) ?? '')
    const isUsersOwn = names.length === 0 && variables.size === 0 && this.authentication.isNewUser(step)
    step.isFinal = isUsersOwn || (isOurs && isItem && !step.subject)

    // A PUT of `/avatar` creates it, but a PUT of `/users/7` or `/me` only changes existing data.
    const methods =
      isItem || isUsersOwn || OWN_ACCOUNT.test(operation.path) ? [] : isOurs ? ['PUT', 'POST'] : ['PUT']
    const writer = methods
      .flatMap((method) => this.resources.beside(operation, method) ?? [])
      .map((each) => this.#earlierStep(each))
      .find((each) => each?.url === step.url)
    // Where the user's variables lead, the PUT may have replaced something that was there before.
    const isUndo = writer !== undefined && (isOurs || step.requiredVariables.length === 0)
    if (isUndo) step.needs.add((step.undoes = writer))
    else if (!isOurs && !isUsersOwn)
      step.skipReasons.add('This step would delete something that the script did not create.')
  }

  #earlierStep(operation: Operation): Step | undefined {
    const step = this.#addStep(operation)
    return this.#written.has(step) && !step.isSkipped ? step : undefined
  }

  #addStep(operation: Operation): Step {
    const started = this.#started.get(operation)
    if (started) return started
    const step = new Step(operation)
    this.#started.set(operation, step)
    step.attempt(() => this.authentication.prepare(step))
    this.ids.fillUrl(step)
    const created = this.resources.createdBy(operation)
    fillRequest(step, {
      override: (property) =>
        this.authentication.override(step, property) ?? this.ids.override(step, property),
      linked: (place, name) => this.ids.linked(step, place, name),
      assigned: created?.creation?.idFrom === 'response' ? created.idNames : [],
    })
    if (isLogout(operation)) step.isFinal = true
    else if (operation.method === 'DELETE') this.#guardDeletion(step)
    // A step that waits for this one cannot also come before it.
    for (const need of step.needs)
      if (this.#started.get(need.operation) === need && !this.#written.has(need)) step.needs.delete(need)
    this.#written.add(step)
    return step
  }
}

/** Groups operations by their first path segment, and sorts each group: create, then read, then update. */
function inRunOrder(operations: readonly Operation[], resources: Resources): Operation[] {
  const rootOf = ({ path }: Operation): string => path.split('/')[1] ?? ''
  const roots = [...new Set(operations.map(rootOf))]
  const rank = (operation: Operation): number => {
    const { method, path } = operation
    if (resources.createdBy(operation)) return 0
    // A POST to a collection, or a PUT of something like `/avatar`, may create what a GET there reads.
    if ((method === 'POST' || method === 'PUT') && !path.includes('{')) return 1
    if (method === 'PUT' && !path.endsWith('}')) return 1
    return isSafe(operation) ? 2 : 3
  }
  return operations.toSorted(
    (a, b) => roots.indexOf(rootOf(a)) - roots.indexOf(rootOf(b)) || rank(a) - rank(b),
  )
}
