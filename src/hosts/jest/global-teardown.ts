import { callMethod, hasMethod } from '../../core/reflect.ts'
import { printTeardownErrors } from '../teardown.ts'
import { type ProjectConfig, STOP_KEY } from './provided.ts'
import { tearDownProject } from './teardown.ts'

/** The runner has usually run the teardowns. They are left if the run was cut short, or its last file crashed. */
export default async function teardown(
  run: { watch: boolean; watchAll: boolean },
  project: ProjectConfig,
): Promise<void> {
  const errors = await tearDownProject(project)
  printTeardownErrors(errors)
  if (hasMethod(globalThis, STOP_KEY)) await callMethod(globalThis, STOP_KEY)
  // Throwing would keep the user's own teardown from running, and `--forceExit` overrides an earlier exit code.
  if (errors.length > 0 && !run.watch && !run.watchAll) process.once('exit', () => (process.exitCode = 1))
}
