import type { JsonObject } from '../../core/json/value.ts'
import type { Operation } from '../operations.ts'
import { Authentication, isLogout, type SignIn } from './authentication.ts'
import { fillRequest } from './request.ts'
import { Ids, isSafe, type Resources } from './resources.ts'
import { Step } from './step.ts'
import type { Override } from './values.ts'

/** Builds one script. Scripts share no state, so each also creates and deletes what it needs from other tags. */
export class Scenario {
  readonly #resources: Resources
  readonly #authentication: Authentication
  readonly #ids: Ids
  readonly #started = new Map<Operation, Step>()
  /** In the order that they run. A step that is started but not here yet is waiting for the current step. */
  readonly #written = new Set<Step>()

  constructor(resources: Resources, signIn: SignIn | undefined) {
    this.#resources = resources
    this.#authentication = new Authentication(signIn, (each) => this.#addStep(each))
    this.#ids = new Ids(resources, (operation) => {
      const step = this.#addStep(operation)
      return this.#written.has(step) && !step.isSkipped ? step : undefined
    })
  }

  write(operations: readonly Operation[]): { templates: JsonObject[]; steps: Step[] } {
    const logouts = operations.filter(isLogout)
    const deletions = operations.filter((each) => each.method === 'DELETE' && !isLogout(each))
    const work = operations.filter((each) => !logouts.includes(each) && !deletions.includes(each))
    for (const operation of inRunOrder(work, this.#resources)) this.#addStep(operation)

    // These are added now and moved to the end later, so that everything is created before anything is deleted.
    const deepestFirst = deletions.toSorted((a, b) => b.path.split('/').length - a.path.split('/').length)
    const endings = [...deepestFirst, ...logouts].map((operation) => this.#addStep(operation))
    const cleanups = this.#cleanups()
    const others = endings.filter((step) => !cleanups.includes(step))
    const deletesById = ({ operation }: Step): boolean => operation.path.includes('{') && !isLogout(operation)
    const last = [...others.filter(deletesById), ...cleanups, ...others.filter((step) => !deletesById(step))]
    const steps = [...[...this.#written].filter((step) => !last.includes(step)), ...last].filter(
      (step) => !step.isSkipped || operations.includes(step.operation),
    )
    return { templates: this.#authentication.templatesOf(steps), steps }
  }

  /** The newest resource is deleted first, since it may belong to an older one or refer to it. */
  #cleanups(): Step[] {
    const cleanups: Step[] = []
    for (const { operation } of this.#written) {
      const resource = this.#resources.createdBy(operation)
      if (!resource?.deletion || !this.#ids.create(resource)) continue
      cleanups.unshift(Object.assign(this.#addStep(resource.deletion), { isCleanup: true }))
    }
    return cleanups
  }

  #mayDelete(step: Step): boolean {
    const { operation, url } = step
    if (step.usesOwnResource || isLogout(operation)) return true
    if (!operation.path.includes('{') && this.#authentication.isNewUser(step)) return true
    // A PUT of `/avatar` creates it, but a PUT of `/users/7` only changes existing data.
    const putsIt = (other: Step): boolean =>
      other.operation.method === 'PUT' && other.url === url && !other.isSkipped
    return !operation.path.endsWith('}') && [...this.#written].some(putsIt)
  }

  #addStep(operation: Operation): Step {
    const started = this.#started.get(operation)
    if (started) return started
    const step = new Step(operation)
    this.#started.set(operation, step)
    step.attempt(() => this.#authentication.prepare(step))
    this.#ids.fillUrl(step)
    const override: Override = (property) =>
      this.#authentication.override(step, property) ?? this.#ids.override(step, property)
    const created = this.#resources.createdBy(operation)
    const assigned = created?.creation?.idFrom === 'response' ? created.idNames : []
    fillRequest(step, override, assigned)
    if (operation.method === 'DELETE' && !step.isSkipped && !this.#mayDelete(step))
      step.skipReasons.add('This step would delete something that the script did not create.')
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
