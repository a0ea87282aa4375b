// Shows the front end an account that the API does not have.
import { replaceJson } from 'mumpsimus';

interface Account {
  plan: string;
  features: string[];
}

export default replaceJson<Account>((account) => {
  account.plan = 'pro';
  account.features.push('export');
}, 'path:/api/account status:200');
