import type { ToggleScope } from '../check/scope.js'
import type { ToggleApi } from './toggle-api.js'

/** How `when` runs a job. The `node` entry replaces `run`, so that the ambient helpers see the job's scope. */
export const jobRunner = {
  run: async <Result>(_api: ToggleApi, _scope: ToggleScope, job: () => Result): Promise<Awaited<Result>> =>
    await job(),
}
